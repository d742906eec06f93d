// How a closing and a write in an open database transaction find out about each other, though neither sees the other.
//
// The writer locks a *gate* of its own inside its transaction, posts a *notice* with its earliest date outside it,
// and only then reads the closing, outside it too. The closer stores the closing, and only then reads the notices.
// So either the writer sees the closing, or the closer sees the notice and waits until that gate is free.
import { setTimeout as sleep } from "node:timers/promises";
import type { ClientSession } from "mongoose";
import type { Batch } from "../../storage/bulk-write.js";
import { transactionOn } from "../../storage/callers-transaction.js";
import type { StoredClosing } from "../../storage/documents.js";
import { CODE, hasCode } from "../../storage/failures.js";
import { besideTransaction } from "../../storage/shards/beside-transaction.js";
import { idsOfBook } from "../../storage/shards/book-ranges.js";
import type { Store } from "../../storage/store.js";
import { mayRunAgain, withoutCommit } from "../../storage/transaction.js";
import { plainView, transactionView } from "../../storage/view.js";
import { closingsOf, lastClosing } from "./closings.js";

const POLL_MS = 25;

/** The earliest date that each open transaction has given notice of, by ledger and book. */
const noticed = new WeakMap<object, Map<string, Date>>();

const LOCKING = { $inc: { uses: 1 }, $currentDate: { usedAt: true } };

/** A session runs one transaction at a time, so no two writers ever want the same gate. */
function gateOf(session: ClientSession, book: string): string {
  return JSON.stringify([book, session.id!.id.toString("hex")]);
}

function lockGate(store: Store, session: ClientSession, gate: string): Promise<unknown> {
  return store.gates.updateOne({ _id: gate }, LOCKING as never, { session, upsert: true });
}

/** Locks a session's gates, for a transaction that sends this with its other writes. */
export function gateWrite(store: Store, session: ClientSession, books: readonly string[]): Batch {
  const updates = books.map((book) => ({ filter: { _id: gateOf(session, book) }, update: LOCKING, upsert: true }));
  return { to: store.gates, updates };
}

/** Gives notice of a write dated `earliest` or later. The session's gate must be locked first. */
export async function postNotice(store: Store, session: ClientSession, book: string, earliest: Date): Promise<void> {
  const gate = gateOf(session, book);
  const notice = { $set: { book, gate, earliest }, $currentDate: { usedAt: true } };
  // A failover that loses the notice also ends the transaction, unless the notice is on another shard.
  const writeConcern = { w: store.topology === "sharded" ? ("majority" as const) : 1 };
  await besideTransaction(store, (limit) =>
    store.gates.updateOne({ _id: `notice${gate}` }, notice as never, { upsert: true, writeConcern, ...limit }),
  );
}

/** The date that a book is closed through, if any, as seen from outside any transaction. */
export function closedThrough(store: Store, book: string, except?: StoredClosing[]): Promise<Date | undefined> {
  return besideTransaction(store, async (options) => {
    const outside = { ...plainView(store, {}), options };
    return (await lastClosing(outside, book, except))?.through;
  });
}

/** Takes all three steps, for a write dated `earliest` or later. It resolves to the date that the book is closed through. */
export async function passGate(
  store: Store,
  session: ClientSession,
  book: string,
  earliest: Date,
): Promise<Date | undefined> {
  const transaction = transactionOn(session) ?? session;
  const dates = noticed.get(transaction) ?? noticed.set(transaction, new Map()).get(transaction)!;
  const key = JSON.stringify([store.gates.namespace, book]);
  const known = dates.get(key);
  if (!known || earliest < known || transaction === session) {
    dates.set(key, known && known < earliest ? known : earliest);
    await lockGate(store, session, gateOf(session, book));
    await postNotice(store, session, book, dates.get(key)!);
  }
  const through = await closedThrough(store, book);
  if (!through || through < earliest) return through;
  // The transaction may have reopened the period itself, which does not show outside it.
  const reopened = (await closingsOf(transactionView(store, session), book)).filter((each) => each.reopened);
  return closedThrough(store, book, reopened);
}

/**
 * Tests whether the gate is free by writing to it in a transaction, which is then aborted so that it conflicts with
 * nobody.
 */
async function isFree(store: Store, gate: string): Promise<boolean> {
  try {
    await withoutCommit(store, (session) => lockGate(store, session, gate));
    return true;
  } catch (error) {
    if (mayRunAgain(store, error) || hasCode(error, CODE.duplicateKey)) return false;
    throw error;
  }
}

/** Waits for the open transactions that may hold a write dated up to `through`. The closing must be stored first. */
export async function waitAtGates(store: Store, book: string, through: Date): Promise<void> {
  const filter = { book, earliest: { $lte: through } };
  for (const { _id, gate } of await store.gates.find({ _id: idsOfBook("notice", book), ...filter }).toArray()) {
    while ((await store.gates.findOne({ _id, ...filter })) && !(await isFree(store, gate))) await sleep(POLL_MS);
  }
}
