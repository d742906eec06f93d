// Every figure that a read reports starts here.
import { collapseLargeParents, sumLines } from "../cache/index.js";
import { hiddenSubtotals } from "../rules/voids/hidden.js";
import type { BookSettings } from "../schemas/layout.js";
import type { Scan } from "../storage/scan.js";
import { type Selection, summedAs } from "../storage/selection.js";
import type { Store } from "../storage/store.js";
import { mergeSubtotals, type Subtotal } from "../storage/subtotals.js";
import type { View } from "../storage/view.js";
import { depthOf } from "../values/accounts.js";
import { addSums, NOTHING, scaleSum, type Sum } from "../values/amounts/sum.js";
import { show, warnOnce } from "../values/errors/index.js";

export function warnOfOtherCurrencies(store: Store, book: BookSettings, subtotals: readonly Subtotal[]): void {
  const { currencies } = store.layout.money;
  if (!currencies || subtotals.every(({ currency }) => currency !== null && currencies.has(currency))) return;
  const message = `Book ${show(book.name)} has lines without a declared currency, which no sum includes. book.verify() lists them.`;
  warnOnce(store, "NO_CURRENCY", message);
}

/** The subtotals that take out of a sum what `excludeVoided` hides. */
export async function lessVoided(view: View, selection: Selection, how: Scan): Promise<Subtotal[]> {
  const hidden = selection.excludeVoided ? await hiddenSubtotals(view, selection, how) : [];
  return hidden.map((subtotal) => ({ ...subtotal, ...scaleSum(subtotal, -1) }));
}

/** Those of the subtotals that are in the selection's currency, if it names one. */
export function inCurrency(store: Store, { currency, book }: Selection, subtotals: Subtotal[]): Subtotal[] {
  if (currency === undefined) return subtotals;
  warnOfOtherCurrencies(store, book, subtotals);
  return subtotals.filter((each) => each.currency === currency);
}

/** What the selected lines come to, in each stored currency that the selection allows. */
export async function subtotalsOf(view: View, selection: Selection, by: "total" | "account"): Promise<Subtotal[]> {
  const subtotals = inCurrency(view.store, selection, await sumLines(view, selection, by));
  if (!selection.excludeVoided) return subtotals;
  const less = await lessVoided(view, selection, { byAccount: by === "account" });
  return mergeSubtotals(subtotals.concat(less), ({ account }) => summedAs(selection, account));
}

export async function totalOf(view: View, selection: Selection): Promise<Sum> {
  return (await subtotalsOf(view, selection, "total")).reduce(addSums, NOTHING);
}

/** The selection for sums that show no account below `depth`. Large parents at that depth are read as one total. */
export async function collapseBelow(
  view: View,
  selection: Selection,
  depth: number | undefined,
  mayCollapse: (account: string) => boolean = () => true,
): Promise<Selection> {
  if (depth === undefined) return selection;
  const isHidden = (account: string): boolean => depthOf(account) >= depth && mayCollapse(account);
  return collapseLargeParents(view, selection, (accounts) => accounts.findLast(isHidden));
}

/** The same for a table that shows as many levels as fit. Large parents at any depth are read as one total. */
export function collapseToFit(
  view: View,
  selection: Selection,
  mayCollapse: (account: string) => boolean,
): Promise<Selection> {
  return collapseLargeParents(view, selection, (accounts) => accounts.find(mayCollapse));
}
