// A large parent is an account with very many sub-accounts, as the parent of all wallets has. A report that does not show
// those can collapse it: its sub-accounts are then read as one total. Which accounts are collapsed changes no sum, so
// the search for them may be rough.
import type { Selection } from "../../storage/selection.js";
import { tuning } from "../../storage/tuning.js";
import type { View } from "../../storage/view.js";
import { lineage, outermost } from "../../values/accounts.js";
import { accountOfTotal, idsUnder, type Subtree } from "../ids.js";
import { readStateForSum } from "../state.js";
import { keepsTotals } from "../upkeep/upkeep.js";

/** Picks the account to collapse, or none, out of a large parent and its ancestors. The deepest comes first. */
type PickParent = (accounts: string[]) => string | undefined;

const MOST_ROOTS = 20;
const MOST_PARENTS = 50;

/**
 * Reads the ids of the all-time totals in batches. If the second half of a batch has a common ancestor, that is a
 * large parent, and the search skips the rest of it.
 */
async function largeParentsUnder(
  view: View,
  book: string,
  epoch: string,
  root: Subtree,
  pick: PickParent,
): Promise<string[]> {
  const limit = 2 * tuning.manySubAccounts;
  const options = { ...view.options, sort: { _id: 1 }, projection: { _id: 1 }, limit, batchSize: limit + 1 } as const;
  const { $gte: start, $lt } = idsUnder(book, epoch, null, root);
  const parents: string[] = [];
  for (let after = start; after < $lt && parents.length < MOST_PARENTS;) {
    const batch = await view.store.totals.find<{ _id: string }>({ _id: { $gt: after, $lt } }, options).toArray();
    if (batch.length < limit) break;
    const middle = accountOfTotal(batch[tuning.manySubAccounts]!._id);
    const last = batch.at(-1)!._id;
    const common = lineage(accountOfTotal(last)).filter((account) => middle.startsWith(`${account}:`));
    const parent = pick(common.filter((account) => account.length >= (root?.length ?? 0)));
    if (parent !== undefined) parents.push(parent);
    after = parent === undefined ? last : idsUnder(book, epoch, null, parent).$lt;
  }
  return outermost(parents);
}

/** The selection, with those of its large parents collapsed that `pick` chooses. */
export async function collapseLargeParents(view: View, selection: Selection, pick: PickParent): Promise<Selection> {
  const { book, accounts = [null], where } = selection;
  if (where.length > 0 || accounts.length > MOST_ROOTS || !keepsTotals(view.store, book)) return selection;
  const epoch = (await readStateForSum(view, book.name)).totals?.epoch.toHexString();
  if (!epoch) return selection;
  const collapsed: string[] = [];
  for (const root of accounts) collapsed.push(...(await largeParentsUnder(view, book.name, epoch, root, pick)));
  return collapsed.length > 0 ? { ...selection, collapsed } : selection;
}
