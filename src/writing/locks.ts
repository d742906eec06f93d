import mongoose from "mongoose";
import { isConflict } from "../storage/failures.js";
import { routedTo } from "../storage/shards/book-ranges.js";
import type { Store } from "../storage/store.js";
import { digest } from "../values/digest.js";
import type { ObjectId } from "../values/ids.js";
import type { Fields } from "../values/plain.js";
import type { Context, Lock } from "./request.js";
import { send, type Write } from "./send.js";

/** The distinct locks, each as text, in one order for everyone: of two rivals, the first to lock then wins. */
export function lockNames(locks: readonly Lock[]): string[] {
  return [...new Set(locks.map(({ book, account }) => JSON.stringify([book, account])))].sort();
}

/** From this many on, one statement for all the locks that exist is quicker than an upsert for each. */
export const MANY_LOCKS = 8;
const MINUTE_MS = 60_000;

const contested = new WeakMap<object, readonly string[]>();

/** If an error is a conflict over a lock: the names of the locks that were being taken, of which it is one. */
export function contestedLocks(error: unknown): readonly string[] | undefined {
  return contested.get(error as object);
}

/** With the same `_id`, two new locks collide even where the unique index is missing. */
function idOf(name: string): ObjectId {
  return new mongoose.Types.ObjectId(digest(name, "ordered").slice(0, 24));
}

/** The date only lets an unused lock expire. While it stays the same, the server has no index to change. */
function touch(): Fields {
  return { $set: { updatedAt: new Date(Date.now() - (Date.now() % MINUTE_MS)) }, $inc: { __v: 1 } };
}

/** The write to each account's lock document. Reading locks nothing, so this is what makes rivals conflict. */
export function lockWrite(store: Store, names: readonly string[]): Write {
  const updates = names.map((name) => {
    const [book, account] = JSON.parse(name) as string[];
    return { filter: { account, book }, update: { ...touch(), $setOnInsert: { _id: idOf(name) } }, upsert: true };
  });
  return { to: store.locks, updates };
}

/** Takes locks in a round trip of their own. Only then is a conflict known to be over one of them. */
export async function takeLocks(context: Context, names: readonly string[]): Promise<void> {
  const { store, session } = context;
  try {
    if (names.length >= MANY_LOCKS) {
      const books = names.map((name) => JSON.parse(name)[0] as string);
      const filter = { _id: { $in: names.map(idOf) }, ...routedTo(store, books) };
      const { matchedCount } = await store.locks.updateMany(filter, touch(), { session });
      if (matchedCount === names.length) return;
    }
    await send(context, [lockWrite(store, names)]);
  } catch (error) {
    if (isConflict(error)) contested.set(error as object, names);
    throw error;
  }
}
