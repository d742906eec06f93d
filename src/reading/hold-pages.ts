// `book.holds`: holds of any status, a page at a time.
import type { FoundHold, Page } from "../infer/results.js";
import type { WidestShape } from "../infer/shape.js";
import { parseQuery } from "../queries/parse.js";
import { serverTime } from "../storage/clock.js";
import type { StoredHold } from "../storage/documents.js";
import { filterOf, pathsIn, type Selection, under } from "../storage/selection.js";
import { requireReplicaSet } from "../storage/store.js";
import type { View } from "../storage/view.js";
import { MOST } from "../values/bounds.js";
import { InvalidInputError } from "../values/errors/index.js";
import { type Fields, parseCount } from "../values/plain.js";
import type { Call } from "./call.js";
import { parseCursor, sealCursor } from "./cursor.js";
import { presentFound } from "./holds.js";
import { journalsAfter, type Order, parseOrder } from "./order.js";

export const HOLD_STATUSES = ["open", "captured", "released", "expired"];

function parseStatus(status: unknown = "open"): string {
  if (HOLD_STATUSES.includes(status as string)) return status as string;
  throw new InvalidInputError("status", status, `expected one of ${HOLD_STATUSES.join(", ")}`);
}

function statusFilter(status: string, now: Date): Fields {
  if (status === "open") return { status, expiresAt: { $not: { $lte: now } } };
  return status === "expired" ? { status: "open", expiresAt: { $lte: now } } : { status };
}

/** Conditions on lines must all hold for one and the same line. Dates and `_journal` are those of the hold's entry. */
function selectionFilter(selection: Selection): Fields {
  const { excludeVoided, where, ofJournal = [] } = selection;
  const unposted = excludeVoided
    ? "excludeVoided"
    : where.flatMap(pathsIn).find((path) => ["_id", "_journal"].includes(path));
  if (unposted)
    throw new InvalidInputError(
      "key",
      unposted,
      "a hold is not posted, so it has no ids of lines or journals, and no void",
    );
  const { book, datetime, ...ofLine } = filterOf(selection);
  return {
    book,
    // The indexes for pages are only of use to a query that names this.
    "journal.datetime": { $exists: true, ...(datetime as Fields) },
    ...(Object.keys(ofLine).length > 0 && { lines: { $elemMatch: ofLine } }),
    ...(ofJournal.length > 0 && { $and: ofJournal.map((filter) => under("journal", filter)) }),
  };
}

export interface HoldPageOptions {
  status: string;
  order: Order;
  /** The `next` of the page before. */
  after: unknown;
  limit: number;
}

export interface HoldPage {
  holds: StoredHold[];
  /** The server's time, by which they have expired or not. */
  now: Date;
  next: string | null;
  /** The cursor for reading back from the first hold, in the other order. It is there if the page has one before it. */
  previous: string | null;
}

export async function holdPage(
  view: View,
  selection: Selection,
  { status, order, after, limit }: HoldPageOptions,
): Promise<HoldPage> {
  const { store, options } = view;
  const kindOf = (towards: Order): string => `holds ${status} ${towards}`;
  const place = parseCursor(after, selection, kindOf(order));
  const filters = [selectionFilter(selection), ...(place ? [journalsAfter(place, order, "journal.datetime")] : [])];
  requireReplicaSet(store, "A hold");
  const now = await serverTime(store);
  const sort = { "journal.datetime": order, _id: order };
  const how = { ...options, sort, limit: limit + 1, batchSize: limit + 2, allowDiskUse: true };
  const found = await store.holds.find<StoredHold>({ $and: [...filters, statusFilter(status, now)] }, how).toArray();
  const cursorAt = ({ journal, _id }: StoredHold, towards: Order): string =>
    sealCursor({ values: [journal.datetime, _id], tied: false }, selection, kindOf(towards));
  const next = found.length > limit ? cursorAt(found[limit - 1]!, order) : null;
  const previous = place && found[0] ? cursorAt(found[0], order === "asc" ? "desc" : "asc") : null;
  return { holds: found.slice(0, limit), now, next, previous };
}

export async function holds(call: Call, query: unknown): Promise<Page<FoundHold<WidestShape>>> {
  const { layout, book, options } = call;
  const limit = parseCount("limit", options.limit, 1, MOST.pageSize);
  const order = parseOrder(options.order);
  const status = parseStatus(options.status);
  const selection = await parseQuery(layout, book, query);
  const page = await call.read((view) => holdPage(view, selection, { status, order, after: options.after, limit }));
  return { results: page.holds.map((hold) => presentFound(layout, hold, page.now)), next: page.next };
}
