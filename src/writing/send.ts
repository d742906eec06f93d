// Sends a list of writes: in one command where the server allows that, and otherwise one collection at a time.
import mongoose, { type mongo } from "mongoose";
import { type Batch, bulkWrite, hasBulkWrite, sizeOf, type Update, type Written } from "../storage/bulk-write.js";
import type { Collection } from "../storage/collection.js";
import { type Context, writeOptions } from "./request.js";

/** A batch, with what to do once it is written. If that throws, nothing more is sent. */
export type Write = Batch & { onWritten?(written: Written): void };

/** The most that goes into one command. Past this, the time goes into the writes and not into the round trips. */
const MOST_JOINED = { writes: 200, bytes: 4 * 1024 * 1024 };

/**
 * A group is sent as a bare command, which costs far less memory than `insertMany`. Its errors are worded otherwise,
 * but reach no caller: a group that is refused is run again in parts.
 */
async function insert(context: Context, collection: Collection, documents: mongo.Document[]): Promise<Written> {
  const { store, session, shared } = context;
  if (shared) {
    const { writeErrors } = await store.db.command({ insert: collection.collectionName, documents }, { session });
    if (writeErrors?.[0]) throw new mongoose.mongo.MongoServerError(writeErrors[0]);
  } else await collection.insertMany(documents, { ...writeOptions(context), forceServerObjectId: true });
  return { matched: 0, upserted: [] };
}

function operationOf(each: Update): mongo.Document {
  if ("replacement" in each) return { replaceOne: each };
  const { multi, ...operation } = each;
  return multi ? { updateMany: operation } : { updateOne: operation };
}

async function update(context: Context, collection: Collection, updates: Update[]): Promise<Written> {
  const result = await collection
    .bulkWrite(updates.map(operationOf) as never, writeOptions(context))
    .catch((error: mongo.MongoBulkWriteError) => {
      // What a validator objected to is then where a single update has it.
      error.errInfo ??= [error.writeErrors].flat()[0]?.errInfo;
      throw error;
    });
  return { matched: result.matchedCount, upserted: Object.values(result.upsertedIds) };
}

function fitInOneCommand(writes: readonly Write[]): boolean {
  if (writes.reduce((count, write) => count + sizeOf(write), 0) > MOST_JOINED.writes) return false;
  const documents = writes.map((write) => ("inserts" in write ? write.inserts : write.updates));
  return mongoose.mongo.BSON.calculateObjectSize({ documents }) <= MOST_JOINED.bytes;
}

/** Makes the writes, in order. */
export async function send(context: Context, all: readonly Write[]): Promise<void> {
  const { store, session } = context;
  const writes = all.filter((write) => sizeOf(write) > 0);
  if (session && writes.length > 1 && hasBulkWrite(store) && fitInOneCommand(writes)) {
    const results = await bulkWrite(store, session, writes);
    return writes.forEach((write, index) => write.onWritten?.(results[index]!));
  }
  for (const write of writes) {
    const sending =
      "inserts" in write ? insert(context, write.to, write.inserts) : update(context, write.to, write.updates);
    const written = await sending;
    write.onWritten?.(written);
  }
}
