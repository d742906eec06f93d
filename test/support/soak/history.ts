// Reads what happened to a database from the server's own log, with the driver alone.
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "../ledger.js";

const COLLECTIONS = {
  lines: "transactions",
  journals: "journals",
  holds: "holds",
  terms: "terms",
  closings: "closings",
};
const NAMES = new Map([
  ...Object.entries(COLLECTIONS).map(([name, suffix]) => [`medici_${suffix}`, name]),
  ...["orders", "stock"].map((name) => [name, name]),
]);
const END = "end_of_history";

function updated(document, { updatedFields, removedFields }) {
  const result = { ...document };
  const changes = [...Object.entries(updatedFields), ...removedFields.map((path) => [path, undefined])];
  for (const [path, value] of changes) {
    const keys = path.split(".");
    let parent = result;
    for (const key of keys.slice(0, -1))
      parent = parent[key] = Array.isArray(parent[key]) ? [...parent[key]] : { ...parent[key] };
    if (value === undefined) delete parent[keys.at(-1)];
    else parent[keys.at(-1)] = value;
  }
  return result;
}

/** Resolves to the time from which `readHistory` is to read. */
export async function startOfHistory(db) {
  return (await db.command({ insert: "start_of_history", documents: [{}] })).operationTime;
}

function transactionOf({ lsid, txnNumber }) {
  return txnNumber === undefined ? undefined : `${lsid.id.toString("hex")} ${txnNumber}`;
}

/** When each transaction of several shards took effect. Every shard logs its part later than that, at a time of its own. */
export async function commitTimesIn({ shards }) {
  const times = new Map();
  for (const { host } of shards) {
    const { db } = await connect(`mongodb://${host}/local?directConnection=true`);
    for await (const entry of db.collection("oplog.rs").find({ "o.commitTransaction": 1 }))
      times.set(transactionOf(entry), entry.o.commitTimestamp);
  }
  return times;
}

/**
 * Resolves to the `commits`, in order, and to the documents that they leave. A commit is a database transaction or a
 * lone write. It has a `time`, and `changes` of the form `{ collection, before, after }`.
 */
export async function readHistory(db, startAtOperationTime, commitTimes = new Map()) {
  // In a later second, it follows the last write on every shard.
  await sleep(1_000);
  await db.collection(END).insertOne({}, { writeConcern: { w: "majority" } });
  const stream = db.watch([{ $match: { "ns.coll": { $in: [...NAMES.keys(), END] } } }], { startAtOperationTime });
  const documents = Object.fromEntries([...NAMES.values()].map((name) => [name, new Map()]));
  const commits = new Map();
  for await (const event of stream) {
    const { ns, clusterTime, wallTime, documentKey, fullDocument, updateDescription } = event;
    if (ns.coll === END) break;
    const collection = NAMES.get(ns.coll);
    const id = String(documentKey._id);
    const before = documents[collection].get(id);
    const after = updateDescription ? updated(before, updateDescription) : fullDocument;
    if (after) documents[collection].set(id, after);
    else documents[collection].delete(id);
    const name = transactionOf(event) ?? String(clusterTime);
    if (!commits.has(name))
      commits.set(name, { clusterTime: commitTimes.get(name) ?? clusterTime, time: wallTime.getTime(), changes: [] });
    commits.get(name).changes.push({ collection, before, after });
  }
  return { commits: [...commits.values()].sort((a, b) => a.clusterTime.compare(b.clusterTime)), documents };
}

/** The documents as they are stored now, in the form that `readHistory` gives. */
export async function readStored(db) {
  const documents = {};
  for (const [collection, name] of NAMES) {
    const found = await db.collection(collection).find().toArray();
    documents[name] = new Map(found.map((document) => [String(document._id), document]));
  }
  return documents;
}
