// A sharded cluster for one test file, and ledgers whose collections lie on it as a test chooses.
import mongoose from "mongoose";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { startCluster } from "../../dev/cluster.js";
import { run } from "./command.js";
import { connect, freshUri, open } from "./ledger.js";

export function ownCluster() {
  const cluster = {};
  beforeAll(async () => void Object.assign(cluster, await startCluster()));
  afterAll(() => cluster.stop());
  return cluster;
}

/**
 * A ledger on the first router, whose database is on `shardA`. `placed` has an entry for each collection to shard, such
 * as `{ transactions: { key: { book: 1 }, on: "shardB" } }`. With a value of the key in `from`, only the rest moves.
 */
export async function openSharded(cluster, placed = {}, definition = {}, options = {}) {
  const uri = through(cluster.routers[0], await freshDatabase(cluster));
  const { db, name } = await connect(uri);
  const admin = db.admin();
  for (const [collection, { key, on, from }] of Object.entries(placed)) {
    const namespace = `${name}.medici_${collection}`;
    await admin.command({ shardCollection: namespace, key });
    const find = from ?? Object.fromEntries(Object.keys(key).map((field) => [field, ""]));
    if (from) await admin.command({ split: namespace, middle: from });
    if (on) await admin.command({ moveChunk: namespace, find, to: on });
  }
  const ledger = await open(definition, { ...options, uri });
  await ledger.initModels();
  return ledger;
}

/** Runs `typed-ledger shard --apply`, with zones such as `"m=shardB"`. */
export async function applyZones(uri, ...zones) {
  const { status, stderr } = await run(uri, "shard", "--apply", ...zones.flatMap((zone) => ["--zone", zone]));
  expect([status, stderr]).toEqual([0, ""]);
}

/** The address of a new database on `shardA`, through both routers. */
export async function freshDatabase(cluster) {
  const uri = freshUri(cluster.uri);
  const { db, name } = await connect(uri);
  await db.admin().command({ enableSharding: name, primaryShard: "shardA" });
  return uri;
}

/** The same database through one router. */
export function through(router, uri) {
  return uri.replace(/^mongodb:\/\/[^/]+\//, router);
}

/** How many documents of a collection each shard stores, by the shard's own count. */
export function countsByShard({ shards }, { db }, collection, query = {}) {
  const countOn = async ({ host }) => {
    const direct = await connect(`mongodb://${host}/${db.databaseName}?directConnection=true`);
    return direct.db
      .collection(collection)
      .countDocuments(query)
      .finally(() => direct.close());
  };
  return Promise.all(shards.map(countOn));
}

/** A change stream waits for every shard's history to move, which on an idle one takes up to 20 seconds. */
export function keepHistoriesMoving({ config, shards }) {
  const options = { directConnection: true, serverSelectionTimeoutMS: 500 };
  const clients = [config, ...shards].map(({ host }) => new mongoose.mongo.MongoClient(`mongodb://${host}`, options));
  const note = (client) =>
    client
      .db("admin")
      .command({ appendOplogNote: 1, data: {} })
      .catch(() => undefined);
  const timer = setInterval(() => clients.forEach(note), 300);
  onTestFinished(async () => {
    clearInterval(timer);
    await Promise.all(clients.map((client) => client.close()));
  });
}
