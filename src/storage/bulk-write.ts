// MongoDB 8's command `bulkWrite`, which writes to several collections in one round trip.
import mongoose, { type ClientSession, type mongo } from "mongoose";
import type { ObjectId } from "../values/ids.js";
import type { Fields } from "../values/plain.js";
import { outsideAnyCall } from "../values/tracing.js";
import type { Collection } from "./collection.js";
import { CODE, hasCode, isRefusal, TRANSIENT } from "./failures.js";
import { perStore, type Store } from "./store.js";

export type Update = { filter: Fields; upsert?: boolean } & (
  { update: Fields; multi?: boolean } | { replacement: mongo.Document }
);

/** Some writes to one collection. The server gives an `_id` to a new document that has none. */
export type Batch = { to: Collection } & ({ inserts: mongo.Document[] } | { updates: Update[] });

/** What the updates of a batch did. */
export interface Written {
  matched: number;
  /** The ids of the documents that its upserts made, in order. */
  upserted: ObjectId[];
}

export function sizeOf(batch: Batch): number {
  return "inserts" in batch ? batch.inserts.length : batch.updates.length;
}

function operationsOf(batch: Batch, namespace: number): mongo.Document[] {
  if ("inserts" in batch) return batch.inserts.map((document) => ({ insert: namespace, document }));
  return batch.updates.map((each) => ({
    update: namespace,
    filter: each.filter,
    updateMods: "update" in each ? each.update : each.replacement,
    upsert: each.upsert === true,
    multi: "update" in each && each.multi === true,
  }));
}

/** The reply has one of these for each write, up to the first that fails. */
interface Result {
  ok: number;
  idx: number;
  n: number;
  upserted?: { _id: ObjectId };
  code: number;
  errmsg: string;
  errInfo?: mongo.Document;
}

const NOTHING_WRITTEN = {
  insertedCount: 0,
  matchedCount: 0,
  modifiedCount: 0,
  deletedCount: 0,
  upsertedCount: 0,
  insertedIds: {},
  upsertedIds: {},
};

/** The error that the driver gives for a write to one collection. It does not export the classes of the parts. */
function errorOf({ code, errmsg: text, errInfo }: Result, batch: Batch, index: number): Error {
  const errmsg = text.replace(/^Plan executor error during \w+ :: caused by :: /, "");
  const { filter: q, updateMods: u, upsert, document } = operationsOf(batch, 0)[index]!;
  const err = { index, code, errmsg, errInfo, op: document ?? { q, u, upsert } };
  const writeErrors = [{ ...err, err, getOperation: () => err.op }];
  const error = { message: errmsg, code, errInfo, writeErrors };
  return new mongoose.mongo.MongoBulkWriteError(error as never, NOTHING_WRITTEN as never);
}

async function send(
  store: Store,
  batches: readonly Batch[],
  session: ClientSession | undefined,
  settings?: Fields,
): Promise<Written[]> {
  const namespaces = [...new Set(batches.map(({ to }) => to.namespace))];
  const ops = batches.flatMap((batch) => operationsOf(batch, namespaces.indexOf(batch.to.namespace)));
  const nsInfo = namespaces.map((ns) => ({ ns }));
  const command = { bulkWrite: 1, ops, nsInfo, cursor: { batchSize: ops.length + 1 }, ...settings };
  const { cursor } = await store.client.db("admin").command(command, { ...store.lines.bsonOptions, session });
  const results = new Map((cursor.firstBatch as Result[]).map((result) => [result.idx, result]));
  let next = 0;
  return batches.map((batch) => {
    const written: Written = { matched: 0, upserted: [] };
    for (let index = 0; index < sizeOf(batch); index++) {
      const result = results.get(next++);
      if (!result) throw new Error(`The reply to bulkWrite says nothing of write ${next} of ${ops.length}`);
      if (!result.ok) throw errorOf(result, batch, index);
      if (result.upserted) written.upserted.push(result.upserted._id);
      else written.matched += result.n;
    }
    return written;
  });
}

const TRY_AGAIN_MS = 60_000;
const lastTrial = perStore(() => ({ at: -Infinity, wasAccepted: false }));

/**
 * Tries the command, with updates that change nothing. A proxy or a setting can refuse it on a server that has it, and
 * a refusal inside a transaction of the app's would end that transaction. It never fails.
 */
export async function tryBulkWrite(store: Store): Promise<void> {
  const trial = lastTrial(store);
  if (!store.mayHaveBulkWrite || store.layout.readOnly) return;
  trial.at = Date.now();
  // With a book in their filter, they go to one shard.
  const updates = [{ filter: { _id: "", book: "" }, update: { $setOnInsert: { __v: 0 } } }];
  const batches = [store.lines, store.locks].map((to) => ({ to, updates }));
  trial.wasAccepted = await send(store, batches, undefined, { writeConcern: { w: 1 }, maxTimeMS: 1_000 }).then(
    () => true,
    () => false,
  );
}

/** Whether the server is known to accept the command. A trial can fail in an outage, so it is repeated now and then. */
export function hasBulkWrite(store: Store): boolean {
  const { at, wasAccepted } = lastTrial(store);
  if (!wasAccepted && Date.now() - at > TRY_AGAIN_MS) void outsideAnyCall(() => tryBulkWrite(store));
  return wasAccepted;
}

/** Sends the batches in order, in a transaction. If the server has begun to refuse the command, a retry does without. */
export function bulkWrite(store: Store, session: ClientSession, batches: readonly Batch[]): Promise<Written[]> {
  return send(store, batches, session).catch((error: mongo.MongoError) => {
    if (isRefusal(error) || hasCode(error, CODE.commandNotFound)) {
      Object.assign(lastTrial(store), { at: Date.now(), wasAccepted: false });
      error.addErrorLabel(TRANSIENT);
    }
    throw error;
  });
}
