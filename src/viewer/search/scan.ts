// Finds lines and holds by an amount or by words of their memo. No index has those, so each scan has a limit.
import {
  type Fields,
  type Figure,
  literally,
  NEWEST_FIRST,
  outcomesOf,
  type Place,
  placeAfter,
  rangesAfter,
  type StoredHold,
  type StoredLine,
  type View,
} from "../../internal.js";
import { MATCHING_LINES } from "../parts/entry-list.js";
import { holdFigures } from "../parts/hold-list.js";
import type { Visit } from "../visit.js";
import { amountsIn, searchedAmount } from "./amounts.js";

/** How many lines a search reads: usually, and where the text was found as something else. */
export const SCANNED_LINES = { usual: 100_000, brief: 10_000 };
export const SCANNED_HOLDS = 10_000;
export const MOST_HOLDS = 20;
/** Of the holds whose amount is not that of one line, this many are added up. */
export const MOST_ADDED_UP = 1_000;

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

/** Of some holds, those whose whole amount is what was typed. */
async function withAmount(visit: Visit, view: View, holds: StoredHold[], typed: string): Promise<StoredHold[]> {
  const { amounts = [], codes } = amountsIn(typed) ?? {};
  const isTyped = ({ value, currency }: Figure): boolean =>
    amounts.some((amount) => amount.compare(value) === 0) && (codes?.includes(currency!) ?? true);
  const outcomes = await outcomesOf(view, holds, new Date());
  return outcomes
    .filter((each) => holdFigures(visit, each).some(({ figures }) => isTyped(figures[0]!)))
    .map(({ hold }) => hold);
}

export async function scanHolds(
  visit: Visit,
  view: View,
  typed: string,
  byFields: readonly Fields[],
): Promise<{ holds: StoredHold[]; isPartial: boolean }> {
  const { store, options } = view;
  const all = {
    book: visit.book.name,
    "journal.datetime": { $exists: true },
    status: { $in: ["open", "captured", "released"] },
  };
  const newest = [{ $match: all }, { $sort: { "journal.datetime": -1, _id: -1 } }, { $limit: SCANNED_HOLDS }];
  const find = ($match: Fields, most: number): Promise<StoredHold[]> =>
    store.holds
      .aggregate<StoredHold>([...newest, { $match }, { $limit: most + 1 }], { ...options, allowDiskUse: true })
      .toArray();
  const byLines = await find({ $or: [{ lines: { $elemMatch: textFilter(visit, typed) } }, ...byFields] }, MOST_HOLDS);
  const isSeveral = { $or: [{ parts: { $exists: true } }, { "lines.3": { $exists: true } }] };
  const several = amountsIn(typed) ? await find(isSeveral, MOST_ADDED_UP) : [];
  const found = [...byLines, ...(await withAmount(visit, view, several, typed))];
  const holds = [...new Map(found.map((hold) => [String(hold._id), hold])).values()];
  const hasOlder = async (): Promise<boolean> =>
    (await store.holds.countDocuments(all, { ...options, limit: SCANNED_HOLDS + 1 })) > SCANNED_HOLDS;
  const isPartial = holds.length > MOST_HOLDS || several.length > MOST_ADDED_UP || (await hasOlder());
  return { holds: holds.slice(0, MOST_HOLDS), isPartial };
}
