// Finds the totals that answer for some accounts and whole days.
import type { mongo } from "mongoose";
import type { Selection } from "../../storage/selection.js";
import { routedToIds } from "../../storage/shards/book-ranges.js";
import type { Store } from "../../storage/store.js";
import type { Subtotal } from "../../storage/subtotals.js";
import type { Part } from "../../storage/together.js";
import { lineage, subtreesCondition } from "../../values/accounts.js";
import { readServerSum } from "../../values/amounts/sum.js";
import type { Fields } from "../../values/plain.js";
import {
  dayField,
  idsUnder,
  type Month,
  monthOf,
  type Subtree,
  TOTAL_IDS,
  totalId,
  totalsOf,
  totalsUnder,
} from "../ids.js";
import type { Totals } from "../state.js";
import { wholeDays } from "./days.js";

/** Past this many ranges of the index, it is quicker to read one wide range and filter it. */
const MOST_RANGES = 4_000;
/** The same for the ranges around collapsed accounts, which cost the planner more. */
const MOST_GAPS = 1_000;
/** The totals of this many accounts are sure to fit in one document. */
export const MOST_JOINED = 1_000;

/** With more currencies than this, exact ids are more work than patterns. */
const MOST_SPELT_OUT = 4;

const AMOUNTS = ["credit", "debit", "negative", "notes"];
const SHOWN = { _id: 0, ...Object.fromEntries(["account", "currency", ...AMOUNTS].map((name) => [name, 1])) };

/** The stages that sum monthly totals from one day to another: whole, or at either end some of their days. */
function withinDays(first: number, last: number): Fields[] {
  const firstMonth = monthOf(first);
  const lastMonth = monthOf(last);
  const cut = [monthOf(first - 1) === firstMonth && firstMonth, monthOf(last + 1) === lastMonth && lastMonth];
  const afterStart = { $or: [{ $gt: ["$month", firstMonth] }, { $gte: ["$$this.k", dayField(first)] }] };
  const beforeEnd = { $or: [{ $lt: ["$month", lastMonth] }, { $lte: ["$$this.k", dayField(last)] }] };
  const someDays = { $filter: { input: { $objectToArray: "$days" }, cond: { $and: [afterStart, beforeEnd] } } };
  const sum = (name: string): Fields => ({ $sum: { $ifNull: [`$whole.${name}`, { $sum: `$some.v.${name}` }] } });
  const isCut = { $in: ["$month", cut] };
  const whole = Object.fromEntries(AMOUNTS.map((name) => [name, `$${name}`]));
  if (cut.every((month) => month === false) && firstMonth === lastMonth) return [{ $project: SHOWN }];
  const owner = { account: "$account", currency: "$currency" };
  return [
    { $project: { ...owner, some: { $cond: [isCut, someDays, null] }, whole: { $cond: [isCut, null, whole] } } },
    { $group: { _id: owner, ...Object.fromEntries(AMOUNTS.map((name) => [name, sum(name)])) } },
    { $project: { ...SHOWN, account: "$_id.account", currency: "$_id.currency" } },
  ];
}

/** The stages that find each account's own totals, but for each collapsed account one total of all under it. */
function aroundCollapsed(
  { book, accounts, collapsed }: Selection,
  epoch: string,
  months: Month[],
): Fields[] | undefined {
  const roots: Subtree[] = accounts ?? [null];
  if (!collapsed || months.length === 0 || months.length * (2 * roots.length + collapsed.length) > MOST_GAPS)
    return undefined;
  const rangesOf = (month: Month, root: Subtree): unknown[] => {
    const whole = idsUnder(book.name, epoch, month, root);
    const skipped = collapsed
      .filter((parent) => root === null || lineage(parent).includes(root))
      .map((parent) => idsUnder(book.name, epoch, month, parent));
    const starts = [whole.$gte, ...skipped.map(({ $lt }) => $lt)];
    const gaps = starts.map(($gte, index) => ({ $gte, $lt: skipped[index]?.$gte ?? whole.$lt }));
    return [totalsOf(book.name, epoch, month, root), ...gaps];
  };
  const ranges = months.flatMap((month) => roots.flatMap((root) => rangesOf(month, root)));
  const isWanted = { $or: [{ $not: "$under" }, { $in: ["$account", { $literal: collapsed }] }] };
  return [
    { $match: { $or: ranges.map((_id) => ({ _id })), $expr: isWanted } },
    { $set: { account: { $cond: ["$under", { $concat: ["$account", ":*"] }, "$account"] } } },
  ];
}

/** The currencies that the ledger's own lines are stored in. */
function usualCurrencies({ layout }: Store): (string | null)[] {
  return [null, ...(layout.money.currencies?.keys() ?? [])];
}

/**
 * The ids of a selection's totals, if it needs only whole ones. Those can be fetched beside other documents.
 *
 * An id ends in a currency, so an account's totals are found by a pattern. Many patterns are slow. With `spellsOut`, many
 * accounts get exact ids in the usual currencies instead, and the totals of the whole book show whether it has any other.
 */
export function plainTotalIds(
  store: Store,
  { book, accounts = [], from, to }: Selection,
  { epoch }: Totals,
  spellsOut: boolean,
): (string | RegExp)[] | undefined {
  if (from || to || accounts.length > MOST_JOINED || routedToIds(store, "Total", book.name)) return undefined;
  const patternOf = (root: Subtree): RegExp => totalsOf(book.name, epoch.toHexString(), null, root);
  const currencies = usualCurrencies(store);
  if (!spellsOut || accounts.length < 2 * currencies.length + 2 || currencies.length > MOST_SPELT_OUT)
    return accounts.length > 0 ? accounts.map(patternOf) : [patternOf(null)];
  const idsOf = (account: string): string[] =>
    currencies.flatMap((currency) =>
      [false, true].map((under) => totalId(book.name, epoch, null, { account, under, currency })),
    );
  return [patternOf(null), ...accounts.flatMap(idsOf)];
}

/** The selection's totals among what `plainTotalIds` found, or nothing if it has missed a currency. */
export function plainTotalsIn(
  store: Store,
  { accounts }: Selection,
  found: mongo.Document[],
): mongo.Document[] | undefined {
  const totals = found.filter(({ _id }) => TOTAL_IDS.test(_id));
  if (!accounts) return totals;
  const isWhole = totals.every(
    ({ account, currency }) => account !== null || usualCurrencies(store).includes(currency),
  );
  return isWhole ? totals.filter(({ account }) => account !== null) : undefined;
}

/** The totals of a selection whose range, if it has one, is whole days. `byAccount` keeps sub-accounts apart. */
export function totalsPart(store: Store, selection: Selection, totals: Totals, byAccount: boolean): Part {
  const book = selection.book.name;
  const epoch = totals.epoch.toHexString();
  const roots: Subtree[] = selection.accounts ?? [null];
  const days = (selection.from ?? selection.to) && wholeDays(selection);
  const [first, last] = days ? days.map(monthOf) : [];
  const months: Month[] = days ? totals.months.filter((month) => month >= first! && month <= last!) : [null];
  const rangesOf = (month: Month, root: Subtree): RegExp[] => [
    totalsOf(book, epoch, month, root),
    ...(byAccount ? [totalsUnder(book, epoch, month, root)] : []),
  ];
  const owners = byAccount ? filterByAccount(selection) : { account: { $in: roots } };
  const $match =
    months.length * roots.length <= MOST_RANGES
      ? { _id: { $in: months.flatMap((month) => roots.flatMap((root) => rangesOf(month, root))) } }
      : { _id: days ? totalsOf(book, epoch) : totalsOf(book, epoch, null), month: { $in: months }, ...owners };
  const collapsed = byAccount ? aroundCollapsed(selection, epoch, months) : undefined;
  const route = routedToIds(store, "Total", book);
  return {
    from: store.totals,
    pipeline: [
      ...(route ? [{ $match: route }] : []),
      ...(collapsed ?? [{ $match: byAccount ? { ...$match, under: false } : $match }]),
      ...(days ? withinDays(...days) : [{ $project: SHOWN }]),
    ],
    size: byAccount || roots.length > MOST_JOINED ? "large" : undefined,
  };
}

function filterByAccount({ accounts }: Selection): Fields {
  return accounts ? { account: subtreesCondition(accounts) } : {};
}

export function subtotalsOfTotals(documents: readonly mongo.Document[]): Subtotal[] {
  return documents.map((total) => {
    const { credit, debit, notes, negative } = readServerSum(total);
    return { account: total.account ?? "", currency: total.currency, credit, debit, notes, negative };
  });
}
