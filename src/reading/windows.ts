// Splits a read of some accounts' lines into windows of dates, each with about a page of lines.
//
// The index on accounts knows only the dates of lines, and not their whole order. So for a page the server would either
// sort all of an account's lines, or walk through those of every other account. Within a window, either is cheap.
import { filterOf, narrow, type Selection } from "../storage/selection.js";
import type { View } from "../storage/view.js";
import { isDate } from "../values/time/dates.js";
import type { LineOrder } from "./order.js";

/** The server merges the dates of up to 200 accounts without sorting. With more, the book's own order serves better. */
const MOST_ACCOUNTS = 100;

/** The selected accounts and sub-accounts that have lines. The server skips through the index, from one to the next. */
async function accountsIn({ store, options }: View, { book, accounts }: Selection): Promise<string[]> {
  const pipeline = [
    { $match: filterOf({ book, accounts, where: [] }) },
    { $sort: { book: 1, accounts: 1 } },
    { $group: { _id: "$accounts" } },
    { $limit: MOST_ACCOUNTS + 1 },
  ];
  const how = { ...options, allowDiskUse: true, batchSize: MOST_ACCOUNTS + 2 };
  return (await store.lines.aggregate(pipeline, how).toArray()).map(({ _id }) => _id);
}

/** Selections that, one after the other, have the lines of `ranges`. All but the last range must be of one date. */
export async function* windowsOf(
  view: View,
  ranges: readonly Selection[],
  order: LineOrder,
  lines: number,
): AsyncGenerator<Selection> {
  const { store, options, hint } = view;
  const range = ranges.at(-1)!;
  yield* ranges.slice(0, -1);
  const accounts = range.accounts && !store.collation && !hint ? await accountsIn(view, range) : [];
  const sort = { datetime: order === "asc" ? 1 : -1 } as const;
  const how = { ...options, sort, skip: lines, projection: { _id: 0, datetime: 1 }, allowDiskUse: true };
  let rest = range;
  while (accounts.length > 0 && accounts.length <= MOST_ACCOUNTS) {
    const edge: unknown = (await store.lines.findOne({ ...filterOf(rest), accounts: { $in: accounts } }, how))
      ?.datetime;
    if (!isDate(edge)) break;
    // A date that is stored as something else sorts before every date, and no comparison matches it.
    const later = order === "asc" ? { $gt: edge } : { $gte: edge };
    const [window, others] = order === "asc" ? [{ $not: later }, later] : [later, { $not: later }];
    yield narrow(rest, { datetime: window });
    rest = narrow(range, { datetime: others });
  }
  yield rest;
}
