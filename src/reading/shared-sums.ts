// Balances of whole accounts that are asked for in one turn of the event loop share one read. None joins a read that
// has begun, so each still sees every commit that came before its call.
import { setImmediate as nextTurn } from "node:timers/promises";
import { isOutage } from "../storage/failures.js";
import { withView } from "../storage/isolation.js";
import type { Selection } from "../storage/query/selection.js";
import { isOpen, perStore, type Store } from "../storage/store.js";
import { MOST_JOINED, type Subtotal, sumEach } from "../storage/totals/index.js";
import type { BookSettings } from "../schemas/layout.js";
import { groupBy } from "../values/batches.js";

interface Waiting {
  account: string;
  resolve(subtotals: Subtotal[]): void;
  reject(error: unknown): void;
}

/** The calls that wait for the next read, by their book. */
const waitingIn = perStore(() => new Map<string, Waiting[]>());

/** The account of a selection that is all the lines of one account. */
export function loneAccount({ accounts, where, from, to, excludeVoided, ofJournal }: Selection): string | undefined {
  const isWhole = where.length === 0 && !from && !to && !excludeVoided && !ofJournal;
  return isWhole && accounts?.length === 1 ? accounts[0] : undefined;
}

async function answer(store: Store, book: BookSettings, calls: Waiting[]): Promise<void> {
  try {
    const accounts = calls.map(({ account }) => account);
    const subtotals = await withView(store, {}, (view) => sumEach(view, book, accounts));
    const sumsOf = groupBy(subtotals, ({ account }) => account);
    for (const { account, resolve } of calls) resolve(sumsOf.get(account) ?? []);
  } catch (error) {
    if (calls.length === 1 || isOutage(error) || !isOpen(store)) return calls.forEach(({ reject }) => reject(error));
    // It may have failed for one account's sake.
    await Promise.all([calls.splice(0, calls.length >> 1), calls].map((half) => answer(store, book, half)));
  }
}

/** What an account with its sub-accounts comes to, in each stored currency. */
export function sharedSums(store: Store, book: BookSettings, account: string): Promise<Subtotal[]> {
  const waiting = waitingIn(store);
  // Apps make a book for each request. Of its settings, only this one changes how it is read.
  const key = `${book.balanceSnapshotSec} ${book.name}`;
  const calls = waiting.get(key) ?? [];
  if (calls.length === 0) {
    waiting.set(key, calls);
    void nextTurn().then(() => {
      waiting.delete(key);
      while (calls.length > 0) void answer(store, book, calls.splice(0, MOST_JOINED));
    });
  }
  return new Promise((resolve, reject) => calls.push({ account, resolve, reject }));
}
