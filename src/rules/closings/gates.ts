// How a closing and a write in an open database transaction find out about each other, though neither sees the other.
//
// The writer locks a *gate* of its own inside its transaction, posts a *notice* with its earliest date outside it,
// and only then reads the closing, outside it too. The closer stores the closing, and only then reads the notices.
// So either the writer sees the closing, or the closer sees the notice and waits until that gate is free.
import { setTimeout as sleep } from "node:timers/promises";
import type { ClientSession } from "mongoose";
import { transactionOn } from "../../storage/callers-transaction.js";
import { CODE, hasCode } from "../../storage/failures.js";
import { besideTransaction, type TimeLimit } from "../../storage/shards/beside-transaction.js";
import { idsOfBook } from "../../storage/shards/book-ranges.js";
import type { Store } from "../../storage/store.js";
import { mayRunAgain, withoutCommit } from "../../storage/transaction.js";
import { plainView, transactionView } from "../../storage/view.js";
import { closingsOf, lastClosing } from "./closings.js";

const POLL_MS = 25;

/** The earliest date that each open transaction has given notice of, by ledger and book. */
const noticed = new WeakMap<object, Map<string, Date>>();

function lockGate(store: Store, session: ClientSession, gate: string): Promise<unknown> {
  const update = { $inc: { uses: 1 }, $currentDate: { usedAt: true } };
  return store.gates.updateOne({ _id: gate }, update as never, { session, upsert: true });
}

async function announce(
  store: Store,
  session: ClientSession,
  book: string,
  earliest: Date,
  limit: TimeLimit,
): Promise<Date | undefined> {
  // A session runs one transaction at a time, so no two writers ever want the same gate.
  const gate = JSON.stringify([book, session.id!.id.toString("hex")]);
  const transaction = transactionOn(session) ?? session;
  const dates = noticed.get(transaction) ?? noticed.set(transaction, new Map()).get(transaction)!;
  const key = JSON.stringify([store.gates.namespace, book]);
  const known = dates.get(key);
  if (!known || earliest < known || transaction === session) {
    dates.set(key, known && known < earliest ? known : earliest);
    const notice = { $set: { book, gate, earliest: dates.get(key) }, $currentDate: { usedAt: true } };
    await lockGate(store, session, gate);
    // A failover that loses the notice also ends the transaction, unless the notice is on another shard.
    const writeConcern = { w: store.topology === "sharded" ? ("majority" as const) : 1 };
    await store.gates.updateOne({ _id: `notice${gate}` }, notice as never, { upsert: true, writeConcern, ...limit });
  }
  const outside = { ...plainView(store, {}), options: limit };
  const closing = await lastClosing(outside, book);
  if (!closing || closing.through < earliest) return closing?.through;
  // The transaction may have reopened the period itself, which does not show outside it.
  const reopened = (await closingsOf(transactionView(store, session), book)).filter((each) => each.reopened);
  return (await lastClosing(outside, book, reopened))?.through;
}

/** Announces a write dated `earliest` or later, and resolves to the date that the book is closed through, if any. */
export function passGate(
  store: Store,
  session: ClientSession,
  book: string,
  earliest: Date,
): Promise<Date | undefined> {
  return besideTransaction(store, (limit) => announce(store, session, book, earliest, limit));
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
