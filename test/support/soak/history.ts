// Reads what happened to a database from the server's own log, with the driver alone.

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

/**
 * Resolves to the `commits`, in order, and to the documents that they leave. A commit is a database transaction or a
 * lone write. It has a `time`, and `changes` of the form `{ collection, before, after }`.
 */
export async function readHistory(db, startAtOperationTime) {
  await db.collection(END).insertOne({}, { writeConcern: { w: "majority" } });
  const stream = db.watch([{ $match: { "ns.coll": { $in: [...NAMES.keys(), END] } } }], { startAtOperationTime });
  const documents = Object.fromEntries([...NAMES.values()].map((name) => [name, new Map()]));
  const commits = [];
  for await (const { ns, clusterTime, wallTime, documentKey, fullDocument, updateDescription } of stream) {
    if (ns.coll === END) break;
    const collection = NAMES.get(ns.coll);
    const id = String(documentKey._id);
    const before = documents[collection].get(id);
    const after = updateDescription ? updated(before, updateDescription) : fullDocument;
    if (after) documents[collection].set(id, after);
    else documents[collection].delete(id);
    if (!commits.at(-1)?.clusterTime.equals(clusterTime))
      commits.push({ clusterTime, time: wallTime.getTime(), changes: [] });
    commits.at(-1).changes.push({ collection, before, after });
  }
  return { commits, documents };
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
