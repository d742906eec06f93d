// Finds lines and holds by an amount or by words of their memo. No index has those, so each scan has a limit.
import {
  type Fields,
  literally,
  NEWEST_FIRST,
  type Place,
  placeAfter,
  rangesAfter,
  type StoredHold,
  type StoredLine,
  type View,
} from "../../internal.js";
import { MATCHING_LINES } from "../parts/entry-list.js";
import type { Visit } from "../visit.js";
import { searchedAmount } from "./amounts.js";

/** How many lines a search reads: usually, and where the text was found as something else. */
export const SCANNED_LINES = { usual: 100_000, brief: 10_000 };
export const SCANNED_HOLDS = 10_000;
export const MOST_HOLDS = 20;

/** Matches a line with this amount, or with all of these words in its memo. */
export function textFilter(visit: Visit, text: string): Fields {
  const words = [...new Set(text.split(/\s+/))].map((word) => ({ memo: new RegExp(literally(word), "i") }));
  const amount = searchedAmount(visit, text);
  return { $or: [{ $and: words }, ...(amount ? [amount] : [])] };
}

export interface Scanned {
  lines: StoredLine[];
  /** The last line that the scan could reach, if there are older ones and it found less than a page. */
  end: Place | undefined;
}

export async function scanLines(
  { store, options }: View,
  book: string,
  filter: Fields,
  after: Place | undefined,
  count: number,
): Promise<Scanned> {
  const range = { book, ...(after && rangesAfter({ ...after, tied: false }, "desc")[0]) };
  const how = { ...options, allowDiskUse: true, batchSize: MATCHING_LINES + 1 };
  const pipeline = [
    { $match: range },
    { $sort: NEWEST_FIRST },
    { $limit: count },
    { $match: filter },
    { $limit: MATCHING_LINES },
  ];
  const lines = await store.lines.aggregate<StoredLine>(pipeline, how).toArray();
  if (lines.length === MATCHING_LINES) return { lines, end: undefined };
  const projection = { datetime: 1, timestamp: 1, _journal: 1 };
  const [last, older] = await store.lines
    .find(range, { ...how, sort: NEWEST_FIRST, skip: count - 1, limit: 2, projection })
    .toArray();
  return { lines, end: older && placeAfter([last!]) };
}

/** A captured hold is found through its entries, so this reads the open, expired and released ones. */
export async function scanHolds(
  { store, options }: View,
  book: string,
  filter: Fields,
): Promise<{ holds: StoredHold[]; isPartial: boolean }> {
  const uncaptured = { book, "journal.datetime": { $exists: true }, status: { $in: ["open", "released"] } };
  const pipeline = [
    { $match: uncaptured },
    { $sort: { "journal.datetime": -1, _id: -1 } },
    { $limit: SCANNED_HOLDS },
    { $match: { lines: { $elemMatch: filter } } },
    { $limit: MOST_HOLDS + 1 },
  ];
  const holds = await store.holds.aggregate<StoredHold>(pipeline, { ...options, allowDiskUse: true }).toArray();
  const hasOlder = async (): Promise<boolean> =>
    (await store.holds.countDocuments(uncaptured, { ...options, limit: SCANNED_HOLDS + 1 })) > SCANNED_HOLDS;
  return { holds: holds.slice(0, MOST_HOLDS), isPartial: holds.length > MOST_HOLDS || (await hasOlder()) };
}
