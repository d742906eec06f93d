// Balances that are asked for in one tick, and differ only in their account and currency, share one read. None joins a
// read that has begun, so each still sees every commit that came before its call.
import { MOST_JOINED, sumEach } from "../cache/index.js";
import { isOutage, isRefusal } from "../storage/failures.js";
import { withView } from "../storage/isolation.js";
import type { Selection } from "../storage/selection.js";
import { isOpen, perStore, type Store } from "../storage/store.js";
import type { Subtotal } from "../storage/subtotals.js";
import type { ReadSettings } from "../storage/view.js";
import { groupBy } from "../values/batches.js";
import { outsideAnyCall } from "../values/tracing.js";

interface Waiting {
  selection: Selection;
  settings: ReadSettings;
  resolve(subtotals: Subtotal[]): void;
  reject(error: unknown): void;
}

/** The calls that wait for the next read, by all that they must have in common. */
const waitingIn = perStore(() => new Map<string, Waiting[]>());

/** Whether a sum is of one account, and of all its lines in some range of dates. Other filters have their own caches. */
export function canShare(
  { accounts, where, excludeVoided, ofJournal }: Selection,
  { session, hint }: ReadSettings,
): boolean {
  return accounts?.length === 1 && where.length === 0 && !excludeVoided && !ofJournal && !session && !hint;
}

async function answer(store: Store, calls: readonly Waiting[]): Promise<void> {
  const { selection, settings } = calls[0]!;
  const accounts = calls.map((call) => call.selection.accounts![0]!);
  try {
    const subtotals = await withView(store, settings, (view) => sumEach(view, { ...selection, accounts }));
    const sumsOf = groupBy(subtotals, ({ account }) => account);
    calls.forEach(({ resolve }, index) => resolve(sumsOf.get(accounts[index]!) ?? []));
  } catch (error) {
    const isForAll = calls.length === 1 || isOutage(error) || isRefusal(error) || !isOpen(store);
    if (isForAll) return calls.forEach(({ reject }) => reject(error));
    // It may have failed for one account's sake.
    const half = calls.length >> 1;
    await Promise.all([answer(store, calls.slice(0, half)), answer(store, calls.slice(half))]);
  }
}

/** What a selection that `canShare` comes to, in each stored currency. */
export function sharedSums(store: Store, selection: Selection, settings: ReadSettings): Promise<Subtotal[]> {
  const waiting = waitingIn(store);
  const { book, from, to } = selection;
  // Apps make a book for each request, so it counts by its name and by the one setting that changes how it is read.
  const { readPreference, readConcern } = settings;
  const key = JSON.stringify([book.name, book.balanceSnapshotSec, from, to, readPreference, readConcern]);
  const calls = waiting.get(key) ?? [];
  if (calls.length === 0) {
    waiting.set(key, calls);
    // This runs once no promise is left to settle. A timer would do too, but an app's tests may have faked those.
    process.nextTick(() => {
      waiting.delete(key);
      // A read that only one call waits for stays in that call's async context.
      if (calls.length === 1) return void answer(store, calls);
      while (calls.length > 0) void outsideAnyCall(() => answer(store, calls.splice(0, MOST_JOINED)));
    });
  }
  return new Promise((resolve, reject) => calls.push({ selection, settings, resolve, reject }));
}
