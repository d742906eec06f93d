import mongoose from "mongoose";
import { digest } from "../values/digest.js";
import type { Context, Lock } from "./request.js";

/** The distinct locks, each as text, in one order for everyone: of two rivals, the first to lock then wins. */
export function lockNames(locks: readonly Lock[]): string[] {
  return [...new Set(locks.map(({ book, account }) => JSON.stringify([book, account])))].sort();
}

/** Writes each account's lock document. Reading locks nothing, so this is what makes rivals conflict. */
export async function writeLocks({ store, session }: Context, locks: readonly Lock[]): Promise<void> {
  const updatedAt = new Date();
  const updates = lockNames(locks).map((name) => {
    const [book, account] = JSON.parse(name) as [string, string];
    // With the same `_id`, two new locks collide even where the unique index is missing.
    const _id = new mongoose.Types.ObjectId(digest(name, "ordered").slice(0, 24));
    const update = { $set: { updatedAt }, $inc: { __v: 1 }, $setOnInsert: { _id } };
    return { updateOne: { filter: { account, book }, update, upsert: true } };
  });
  if (updates.length > 0) await store.locks.bulkWrite(updates as never, { session });
}
