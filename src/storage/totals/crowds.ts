// A crowded account has very many sub-accounts, as the parent of all wallets has. A report that does not show those
// can collapse it: its sub-accounts are then read as one total. Which accounts are collapsed changes no sum, so the
// search for them may be rough.
import { lineage, outermost } from "../../values/accounts.js";
import type { Selection } from "../query/selection.js";
import type { View } from "../view.js";
import { accountOfTotal, idsUnder, type Subtree } from "./ids.js";
import { readState } from "./state.js";
import { tuning } from "./tuning.js";
import { keepsTotals } from "./upkeep.js";

/** Picks the account to collapse, or none, out of a crowded account and its ancestors. The deepest comes first. */
type PickCrowd = (accounts: string[]) => string | undefined;

const MOST_ROOTS = 20;
const MOST_CROWDS = 50;

/**
 * Reads the ids of the all-time totals in batches. If the second half of a batch has a common ancestor, that account is
 * crowded, and the search skips the rest of it.
 */
async function crowdsUnder(view: View, book: string, epoch: string, root: Subtree, pick: PickCrowd): Promise<string[]> {
  const limit = 2 * tuning.crowd;
  const options = { ...view.options, sort: { _id: 1 }, projection: { _id: 1 }, limit, batchSize: limit + 1 } as const;
  const { $gte: start, $lt } = idsUnder(book, epoch, null, root);
  const crowds: string[] = [];
  for (let after = start; after < $lt && crowds.length < MOST_CROWDS;) {
    const batch = await view.store.totals.find<{ _id: string }>({ _id: { $gt: after, $lt } }, options).toArray();
    if (batch.length < limit) break;
    const middle = accountOfTotal(batch[tuning.crowd]!._id);
    const last = batch.at(-1)!._id;
    const common = lineage(accountOfTotal(last)).filter((account) => middle.startsWith(`${account}:`));
    const crowd = pick(common.filter((account) => account.length >= (root?.length ?? 0)));
    if (crowd !== undefined) crowds.push(crowd);
    after = crowd === undefined ? last : idsUnder(book, epoch, null, crowd).$lt;
  }
  return outermost(crowds);
}

/** The selection, with those of its crowded accounts collapsed that `pick` chooses. */
export async function collapseCrowds(view: View, selection: Selection, pick: PickCrowd): Promise<Selection> {
  const { book, accounts = [null], where } = selection;
  if (where.length > 0 || accounts.length > MOST_ROOTS || !keepsTotals(view.store, book)) return selection;
  const epoch = (await readState(view, book.name)).folded?.epoch.toHexString();
  if (!epoch) return selection;
  const collapsed: string[] = [];
  for (const root of accounts) collapsed.push(...(await crowdsUnder(view, book.name, epoch, root, pick)));
  return collapsed.length > 0 ? { ...selection, collapsed } : selection;
}
