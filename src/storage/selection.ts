import type { mongo } from "mongoose";
import type { BookSettings } from "../schemas/layout.js";
import { subtreesCondition } from "../values/accounts.js";
import { literally } from "../values/patterns.js";
import type { Fields } from "../values/plain.js";
import { LAST_MS } from "../values/time/dates.js";
import type { ServerInfo } from "./server-info.js";

/** A parsed query: which lines of a book. The first parts stand apart because totals can answer for them. */
export interface Selection {
  book: BookSettings;
  /** Whole subtrees, none inside another. Absent for the whole book. */
  accounts?: string[] | undefined;
  /** Where a list of accounts could be the segments of one: that account. */
  asSegments?: string;
  from?: Date | undefined;
  to?: Date | undefined;
  /** Set only where currencies are kept apart. The command and the viewer ask for lines without one by `null`. */
  currency?: string | null | undefined;
  /** Accounts whose sub-accounts a sum by account gives as one, under the name `"Account:*"`. In the totals' order. */
  collapsed?: string[];
  /** Every other condition, as MongoDB filters that must all hold. */
  where: Fields[];
  /** Whether a sum of these lines must not be cached: it depends on more than its own lines, or is too small to be worth it. */
  uncached?: boolean;
  excludeVoided?: boolean;
  /** Conditions on the lines' journals, which a read looks up first. It then keeps what was `asked`, for its cursors. */
  ofJournal?: Fields[] | undefined;
  asked?: Selection;
}

export function filterOf({ book, accounts, from, to, currency, where }: Selection): Fields {
  return {
    book: book.name,
    ...(accounts && { accounts: subtreesCondition(accounts) }),
    ...((from ?? to) && { datetime: { ...(from && { $gte: from }), ...(to && { $lte: to }) } }),
    ...(currency !== undefined && { currency: currency ?? { $not: { $type: "string" } } }),
    ...(where.length > 0 && { $and: where }),
  };
}

/**
 * The filter for a selection, and the options to run it with. Where the lines have a collation, the caller's own
 * conditions keep it, as in any query of theirs. Patterns ignore it, and so keep books and accounts apart.
 */
export function matchOf(
  { collation }: ServerInfo,
  selection: Selection,
): { filter: Fields; options: Pick<mongo.FindOptions, "collation"> } {
  if (!collation || selection.where.length === 0) return { filter: filterOf(selection), options: {} };
  return { filter: exactFilterOf(selection), options: { collation } };
}

/** A filter that means the same books and accounts under any collation. */
function exactFilterOf(selection: Selection): Fields {
  const { book, accounts, where } = selection;
  const starting = (text: string, rest: string): RegExp => new RegExp(`^${literally(text)}${rest}`);
  const end = "(?![\\s\\S])";
  const exact = [
    { book: starting(book.name, end) },
    ...(accounts ? [{ accounts: { $in: accounts.map((account) => starting(account, `(:|${end})`)) } }] : []),
  ];
  return filterOf({ ...selection, where: [...where, ...exact] });
}

/** The lines of `selection` that also match `filter`. */
export function narrow(selection: Selection, filter: Fields): Selection {
  return { ...selection, where: [...selection.where, filter], uncached: true };
}

/** The name that a sum by account gives the lines of an account. */
export function summedAs({ collapsed }: Selection, account: string): string {
  const parent = collapsed?.find((each) => account.startsWith(`${each}:`));
  return parent === undefined ? account : `${parent}:*`;
}

/** The fields that a filter looks at. */
export function pathsIn(filter: Fields): string[] {
  return Object.entries(filter).flatMap(([key, value]) =>
    key.startsWith("$") ? (value as Fields[]).flatMap(pathsIn) : [key],
  );
}

/** The same filter for documents that have those fields under one key. */
export function under(top: string, filter: Fields): Fields {
  const entries = Object.entries(filter).map(([key, value]) =>
    key.startsWith("$") ? [key, (value as Fields[]).map((each) => under(top, each))] : [`${top}.${key}`, value],
  );
  return Object.fromEntries(entries) as Fields;
}

/** The same lines from before the selection's start, if it has one. */
export function before(selection: Selection): Selection | undefined {
  const { from } = selection;
  return from && from.getTime() > -LAST_MS
    ? { ...selection, from: undefined, to: new Date(from.getTime() - 1) }
    : undefined;
}
