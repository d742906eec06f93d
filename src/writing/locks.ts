import mongoose from "mongoose";
import { isConflict } from "../storage/failures.js";
import { routedTo } from "../storage/shards/book-ranges.js";
import { digest } from "../values/digest.js";
import type { Context, Lock } from "./request.js";

/** The distinct locks, each as text, in one order for everyone: of two rivals, the first to lock then wins. */
export function lockNames(locks: readonly Lock[]): string[] {
  return [...new Set(locks.map(({ book, account }) => JSON.stringify([book, account])))].sort();
}

/** From this many on, one statement for all the locks that exist is quicker than an upsert for each. */
const MANY_LOCKS = 8;
const MINUTE_MS = 60_000;

const contested = new WeakMap<object, readonly string[]>();

/** If an error is a conflict over a lock: the names of the locks that were being taken, of which it is one. */
export function contestedLocks(error: unknown): readonly string[] | undefined {
  return contested.get(error as object);
}

/** Writes each account's lock document. Reading locks nothing, so this is what makes rivals conflict. */
export async function writeLocks(context: Context, locks: readonly Lock[]): Promise<void> {
  const names = lockNames(locks);
  try {
    if (names.length > 0) await writeNamedLocks(context, names);
  } catch (error) {
    if (isConflict(error)) contested.set(error as object, names);
    throw error;
  }
}

export async function writeNamedLocks({ store, session }: Context, names: readonly string[]): Promise<void> {
  // With the same `_id`, two new locks collide even where the unique index is missing.
  const ids = names.map((name) => new mongoose.Types.ObjectId(digest(name, "ordered").slice(0, 24)));
  // The date only lets an unused lock expire. While it stays the same, the server has no index to change.
  const touch = { $set: { updatedAt: new Date(Date.now() - (Date.now() % MINUTE_MS)) }, $inc: { __v: 1 } };
  const locks = names.map((name) => JSON.parse(name) as [book: string, account: string]);
  if (names.length >= MANY_LOCKS) {
    const books = locks.map(([book]) => book);
    const filter = { _id: { $in: ids }, ...routedTo(store, books) };
    const { matchedCount } = await store.locks.updateMany(filter, touch as never, { session });
    if (matchedCount === names.length) return;
  }
  const updates = locks.map(([book, account], index) => {
    const update = { ...touch, $setOnInsert: { _id: ids[index] } };
    return { updateOne: { filter: { account, book }, update, upsert: true } };
  });
  await store.locks.bulkWrite(updates as never, { session });
}
