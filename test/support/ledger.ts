import { randomUUID } from "node:crypto";
import mongoose from "mongoose";
import { defineLedger } from "typed-ledger";
import { afterAll, beforeAll, inject, onTestFinished, vi } from "vitest";
import { stateOf } from "../../src/book/settings.js";
import { openStore } from "../../src/storage/store.js";
import { upkeepOf } from "../../src/cache/upkeep/upkeep.js";
import { startReplicaSet, withDatabase } from "../../dev/server.js";

export const SEED = Number(process.env.SEED ?? 20260101);
/** How many times longer than usual the seeded tests run. */
export const SCALE = Number(process.env.SCALE ?? 1);

/** A seeded source of whole numbers below `bound`. */
export function randomFrom(seed) {
  let state = (Math.abs(seed) % 2147483646) + 1;
  return (bound) => (state = (state * 48271) % 2147483647) % bound;
}

/** The replica set of this test file's worker. A worker runs one file at a time, so the server is otherwise quiet. */
const WORKER_SERVER = inject("replicaSets")[Number(process.env.VITEST_POOL_ID) - 1];

/** The servers for tests that break nothing. */
export const SERVERS = { replicaSet: process.env.MONGODB_URI || WORKER_SERVER, standalone: inject("standalone") };

export function freshUri(server = SERVERS.replicaSet) {
  return withDatabase(server, `typed_ledger_test_${randomUUID().replaceAll("-", "")}`);
}

async function withClient(uri, work) {
  const client = await mongoose.mongo.MongoClient.connect(uri);
  await work(client).finally(() => client.close());
}

/** The databases to drop when the file ends, by their server. A server that a file started goes away whole. */
const used = new Map([WORKER_SERVER, ...Object.values(SERVERS)].map((server) => [server, new Set()]));

export async function dropDatabases() {
  // A killed client's transaction can hold a drop up for a minute. Only a server that outlives the tests is worth that.
  const command = { dropDatabase: 1, maxTimeMS: process.env.MONGODB_URI ? 0 : 2000 };
  const unlessLate = (error) => error.codeName === "MaxTimeMSExpired" || Promise.reject(error);
  for (const [server, names] of used) {
    if (names.size === 0) continue;
    await withClient(server, (client) =>
      Promise.all([...names].map((name) => client.db(name).command(command).catch(unlessLate))),
    );
    names.clear();
  }
}

/** A connection that is closed when the test ends. */
export async function connect(uri = freshUri(), options = {}) {
  const connection = await mongoose.createConnection(uri, options).asPromise();
  for (const [server, names] of used)
    if (uri.startsWith(withDatabase(server, "").split("?")[0])) names.add(connection.name);
  onTestFinished(() => connection.close());
  return connection;
}

/** A ledger on a database of its own, with a book named Main. */
export async function open(
  definition = {},
  { server, uri = freshUri(server), connection: options, book: bookOptions } = {},
) {
  const connection = await connect(uri, options);
  const ledger = defineLedger({ connection, ...definition });
  const { db } = connection;
  const [lines, journals, totals] = ["transactions", "journals", "totals"].map((name) =>
    db.collection(`medici_${name}`),
  );
  const stored = async () => [await journals.countDocuments(), await lines.countDocuments()];
  return {
    ...ledger,
    book: new ledger.Book("Main", bookOptions),
    connection,
    uri,
    db,
    lines,
    journals,
    totals,
    stored,
  };
}

/** The worker's replica set, for a file that needs a quiet one, or makes its commands fail. */
export function quietServer() {
  const mend = (client) => client.db("admin").command({ configureFailPoint: "failCommand", mode: "off" });
  afterAll(() => withClient(WORKER_SERVER, mend));
  return { uri: WORKER_SERVER };
}

/** A replica set that is started for one test file, which needs more members, or users. */
export function ownServer(members, auth = false) {
  const server = {};
  beforeAll(async () => void Object.assign(server, await startReplicaSet(members, auth)));
  afterAll(() => server.stop());
  return server;
}

/** An entry that debits `from` and credits `to`. */
export function move(book, amount = 1, { from = "Assets:Cash", to = "Income", date, memo = "Move", ...extras } = {}) {
  return book.entry(memo, date).debit(from, amount, extras).credit(to, amount, extras);
}

/** Credits minus debits, for each account of a stored entry. */
export async function netsOf(book, { _id }) {
  const nets = {};
  for (const { accounts, credit, debit } of (await book.journal(_id)).lines)
    nets[accounts] = (nets[accounts] ?? 0) + (credit - debit);
  return nets;
}

export function times(count, make) {
  return Promise.all(Array.from({ length: count }, (_, index) => make(index)));
}

/** A promise, and the function that resolves it. */
export function deferred() {
  let resolve;
  return { promise: new Promise((given) => (resolve = given)), resolve };
}

/** Changes some of the library's thresholds until the test ends. */
export function override(thresholds, values) {
  const before = { ...thresholds };
  Object.assign(thresholds, values);
  onTestFinished(() => void Object.assign(thresholds, before));
}

/** The driver of Mongoose 8 fails where the collection does not exist. */
export function dropIfPresent(collection) {
  return collection.drop().catch((error) => (error.codeName === "NamespaceNotFound" ? false : Promise.reject(error)));
}

export function eventually(check) {
  return vi.waitFor(check, { timeout: 30_000, interval: 20 });
}

/** Waits until this process has no background work left on a book. A test that counts anything of that work calls it. */
export async function settled(ledger, book = ledger.book) {
  const upkeep = upkeepOf(await openStore(stateOf(ledger).layout), book);
  while (upkeep.running) await upkeep.running;
}

/** Commits `count` entries, and waits until they are all in the totals. */
export async function fill(ledger, count = 150, options = {}) {
  const journals = await times(count, () => move(ledger.book, 1, options).commit());
  await ledger.book.rebuild();
  await settled(ledger);
  return journals;
}

/** Copies some collections, and resolves to a function that puts the copy back, through the driver. */
export async function backUp(...collections) {
  const copies = await Promise.all(collections.map((collection) => collection.find().toArray()));
  return async () => {
    for (const [index, collection] of collections.entries()) {
      await collection.deleteMany({});
      // Background work may make a document again before its copy is back.
      const puts = copies[index].map((replacement) => ({
        replaceOne: { filter: { _id: replacement._id }, replacement, upsert: true },
      }));
      if (puts.length > 0) await collection.bulkWrite(puts);
    }
  };
}

/** `"done"`, or the name of the error. */
export function outcomeOf(promise) {
  return promise.then(
    () => "done",
    (error) => error.name,
  );
}

/** The error that `work` throws or rejects with. */
export async function errorOf(work) {
  try {
    await (typeof work === "function" ? work() : work);
  } catch (error) {
    return error;
  }
  throw new Error("Expected an error, and got none");
}

/** Collects the library's warnings until the test ends. */
export function warnings() {
  const seen = [];
  const listener = (warning) => warning.name === "TypedLedgerWarning" && seen.push(warning);
  process.on("warning", listener);
  onTestFinished(() => void process.off("warning", listener));
  return seen;
}

/** The codes of the warnings that `work` emits. */
export async function warningsOf(work) {
  const seen = warnings();
  await work();
  await new Promise(setImmediate);
  return seen.splice(0).map(({ code, message }) => `${code.replace("TYPED_LEDGER_", "")}: ${message}`);
}

/** Collects the commands of a connection that was opened with `monitorCommands`. */
export function commandsOf(connection) {
  const seen = [];
  connection.getClient().on("commandStarted", (event) => seen.push(event));
  return seen;
}

/** Starts a database transaction of the caller's own. It is aborted when the test ends, if it is still open. */
export async function begin(connection, options) {
  const session = await connection.startSession();
  session.startTransaction(options);
  onTestFinished(() => session.endSession());
  return session;
}

export async function failCommand(connection, mode, data) {
  const set = (settings) => connection.db.admin().command({ configureFailPoint: "failCommand", ...settings });
  await set({ mode, data });
  return () => set({ mode: "off" });
}

export async function hasMongoDB8(db) {
  return (await db.admin().serverInfo()).versionArray[0] >= 8;
}

/** Makes the server refuse the command `bulkWrite` to one app, until the test ends. */
export async function refuseBulkWrite(connection, appName, errorCode = 115) {
  const off = await failCommand(connection, "alwaysOn", { failCommands: ["bulkWrite"], appName, errorCode });
  onTestFinished(() => off().then(() => undefined));
}

/** Ends the transactions that dead clients left open, which the server would do itself after a minute. */
export async function abortAbandoned(connection, appName) {
  const admin = connection.getClient().db("admin");
  const match = { $match: { transaction: { $exists: true }, appName } };
  const found = await admin.aggregate([{ $currentOp: { idleSessions: true } }, match]).toArray();
  if (found.length > 0) await admin.command({ killSessions: found.map(({ lsid }) => ({ id: lsid.id })) });
}
