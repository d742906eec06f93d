// The sums of accounts that this process has read lately. A read that resumes from these needs no totals, and only the
// lines since the last read. `docs/architecture.md` has the invariant.
import type { BookSettings } from "../../schemas/layout.js";
import type { ObjectId } from "../../values/ids.js";
import { isSameDoubt, type Time } from "../edits/marks.js";
import { perStore, type Store } from "../store.js";
import type { View } from "../view.js";
import { guessState, type State, type Witness } from "./state.js";
import type { Subtotal } from "./subtotals.js";
import { tuning } from "./tuning.js";

/**
 * What a remembered sum depends on. The sum is right as long as the book has only had more lines numbered since, and
 * the witness is unchanged.
 */
export interface Basis {
  epoch: ObjectId;
  doubt: Time | undefined;
  /** The id that the counter stored when it was last raised. */
  take: ObjectId | undefined;
  /** The sum has every line that is numbered up to this one. */
  witness: Witness;
  /** When it was last made from the totals, by `performance.now()`. */
  madeAt: number;
}

export interface Remembered extends Basis {
  /** The account with its sub-accounts, in each currency. */
  sums: Subtotal[];
}

export function basisOf({ epoch, doubt, takes }: State, witness: Witness, madeAt: number): Basis {
  return { epoch: epoch!, doubt, take: takes?.at(-1), witness, madeAt };
}

/** Whether a book has only had more lines numbered since, as far as its state shows. */
export function follows(state: State, { epoch, doubt, take }: Basis): boolean {
  const hasTake = take ? state.takes?.some((each) => each.equals(take)) : !state.takes;
  return hasTake === true && epoch.equals(state.epoch) && isSameDoubt(doubt, state.doubt);
}

const memoryOf = perStore(() => new Map<string, Remembered>());

function keyOf(book: BookSettings, account: string): string {
  return JSON.stringify([book.name, account]);
}

/** The remembered sums of the accounts, if every one of them has one that is recent, and no older than the totals. */
export function recall(
  store: Store,
  book: BookSettings,
  accounts: readonly string[],
): Map<string, Remembered> | undefined {
  // Restoring a server from a copy of its files leaves no edit in its history. So a sum is kept no longer than the time
  // between two looks.
  const oldest = performance.now() - Math.min(tuning.lookEveryMs, book.balanceSnapshotSec * 1000);
  const state = guessState(store, book.name);
  const isWorthTrying = (basis: Basis): boolean =>
    state !== undefined &&
    basis.madeAt >= oldest &&
    basis.witness._seq >= (state.folded?.witness?._seq ?? 0) &&
    follows(state, basis);
  const recalled = new Map<string, Remembered>();
  for (const account of accounts) {
    const remembered = memoryOf(store).get(keyOf(book, account));
    if (!remembered || !isWorthTrying(remembered)) return undefined;
    recalled.set(account, remembered);
  }
  return recalled;
}

/** Keeps sums that were read in `view`, once no failover or abort can undo the lines that they have. */
export function rememberSums(view: View, book: BookSettings, sums: ReadonlyMap<string, Remembered>): void {
  view.whenDurable?.(() => {
    const memory = memoryOf(view.store);
    forget(view.store, book, sums.keys());
    for (const [account, remembered] of sums) memory.set(keyOf(book, account), remembered);
    for (const leastRecent of memory.keys()) {
      if (memory.size <= tuning.rememberedSums) break;
      memory.delete(leastRecent);
    }
  });
}

export function forget(store: Store, book: BookSettings, accounts: Iterable<string>): void {
  for (const account of accounts) memoryOf(store).delete(keyOf(book, account));
}
