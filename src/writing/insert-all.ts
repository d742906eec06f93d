import mongoose, { type mongo } from "mongoose";
import type { Collection } from "../storage/collection.js";
import { type Context, writeOptions } from "./request.js";

/**
 * Inserts documents in order, leaving it to the server to give an `_id` to those without one.
 *
 * A group is sent as a bare command, which costs far less memory than `insertMany`. Its errors are worded otherwise,
 * but reach no caller: a group that is refused is run again in parts.
 */
export async function insertAll(context: Context, collection: Collection, documents: mongo.Document[]): Promise<void> {
  const { store, session, shared } = context;
  if (shared) {
    const { writeErrors } = await store.db.command({ insert: collection.collectionName, documents }, { session });
    if (writeErrors?.[0]) throw new mongoose.mongo.MongoServerError(writeErrors[0]);
  } else await collection.insertMany(documents, { ...writeOptions(context), forceServerObjectId: true });
}
