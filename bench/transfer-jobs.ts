// Transfers between wallets that may not go below zero. Medici uses its write-lock recipe.
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import mongoose from "mongoose";
import { type Name, open } from "./libraries.js";
import { closedLoop, timed } from "./timing.js";
import { check, HOT, move, wallet } from "./workload.js";

/** The wallets are funded in this many entries, so that the book is large enough to have totals. */
const TOP_UPS = 2_000;

export async function fund(uri: string, name: Name, { wallets, closing }: Transfers, funds: number): Promise<void> {
  const { book, caughtUp } = await open(name, uri, { limited: true, closing });
  await closedLoop(
    100,
    (index) => index < TOP_UPS,
    (index) => move(book, HOT, wallet(index % wallets), index < wallets ? funds : 0).commit(),
  );
  await caughtUp();
}

export interface Transfers {
  wallets: number;
  callers: number;
  /** Whether each caller reads the sender's balance after its transfer. */
  reading?: boolean;
  /** Medici has none of these three: an idempotency key, `closing: true`, and a draw on the sender's wallet. */
  keyed?: boolean;
  closing?: boolean;
  drawing?: boolean;
}

let seed = process.pid;

/** Transfers 1 at a time until `end`. */
export async function transfer(
  uri: string,
  name: Name,
  { wallets, callers, reading, keyed, closing, drawing }: Transfers,
  end: number,
): Promise<{ calls: number; posted: number }> {
  const { book, mongoTransaction } = await open(name, uri, { limited: true, closing });
  const byRecipe = (account: string, to: string): Promise<void> =>
    mongoTransaction(async (session) => {
      await move(book, account, to, 1).commit({ session });
      if ((await book.balance({ account }, { session })).balance < 0) throw new RangeError("Overdrawn");
      await book.writelockAccounts([account], { session });
    });
  const byLimit = (from: string, to: string): Promise<unknown> => {
    const extras = { channel: "web" };
    const entry = drawing ? book.entry("Move").draw([from], 1, extras).credit(to, 1, extras) : move(book, from, to, 1);
    return entry.commit(keyed ? { idempotencyKey: randomUUID() } : {});
  };
  const random = (bound: number): number => (seed = (seed * 48271) % 2147483647) % bound;
  let refused = 0;
  const call = async (): Promise<void> => {
    const sender = random(wallets);
    const from = wallet(sender);
    const to = wallet((sender + 1 + random(wallets - 1)) % wallets);
    await (name === "medici" ? byRecipe : byLimit)(from, to).catch((error: Error) => {
      if (error.name !== "BalanceLimitError" && !(error instanceof RangeError)) throw error;
      refused++;
    });
    if (reading && (await book.balance({ account: from })).balance < 0) throw new Error(`${from} is overdrawn`);
  };
  const calls = await closedLoop(callers, () => Date.now() < end, call);
  return { calls, posted: calls - refused };
}

/** The limit for any library: the driver's transactions of three reads that find nothing and a commit, in a second. */
export async function emptyTransactions(uri: string, name: Name, turnMs: number): Promise<number> {
  const { db } = await open(name, uri, { limited: true });
  const session = mongoose.connection.getClient().startSession();
  const transact = async (): Promise<void> => {
    session.startTransaction({ writeConcern: { w: "majority" } });
    for (let read = 0; read < 3; read++) await db.collection("medici_locks").findOne({ _id: 0 as never }, { session });
    await session.commitTransaction();
  };
  const end = Date.now() + turnMs;
  const [milliseconds, calls] = await timed(() => closedLoop(1, () => Date.now() < end, transact));
  await session.endSession();
  return (1000 * calls) / milliseconds;
}

/** Waits for the background work that follows a turn, so that it does not slow the other library's. */
export async function rest(uri: string, name: Name): Promise<void> {
  const { db } = await open(name, uri, { limited: true });
  const lastWrite = async (): Promise<string> => String((await db.command({ hello: 1 })).lastWrite.opTime.ts);
  for (let before; before !== (before = await lastWrite());) await sleep(150);
}

/** Checks from the lines themselves that no wallet is overdrawn, and that each transfer was stored once. */
export async function checkWallets(uri: string, name: Name, posted: number): Promise<void> {
  const { db } = await open(name, uri, { limited: true });
  const $group = { _id: "$accounts", balance: { $sum: { $subtract: ["$credit", "$debit"] } }, lines: { $sum: 1 } };
  const rows = await db
    .collection("medici_transactions")
    .aggregate([{ $match: { accounts: { $ne: HOT } } }, { $group }])
    .toArray();
  const overdrawn = rows.filter(({ balance }) => balance < 0).length;
  const lines = rows.reduce((sum, row) => sum + row.lines, 0);
  check("After transfers", { overdrawn, lines }, { overdrawn: 0, lines: TOP_UPS + 2 * posted });
}
