// A sharded cluster for one test file, and ledgers whose collections lie on it as a test chooses.
import { afterAll, beforeAll, onTestFinished } from "vitest";
import { startCluster } from "../../dev/cluster.js";
import { connect, freshUri, open } from "./ledger.js";

export function ownCluster() {
  const cluster = {};
  beforeAll(async () => void Object.assign(cluster, await startCluster()));
  afterAll(() => cluster.stop());
  return cluster;
}

/**
 * A ledger on the first router, whose database is on `shardA`. `placed` has an entry for each collection to shard, such
 * as `{ transactions: { key: { book: 1 }, on: "shardB" } }`.
 */
export async function openSharded(cluster, placed = {}, definition = {}, options = {}) {
  const uri = freshUri(cluster.routers[0]);
  const { db, name } = await connect(uri);
  const admin = db.admin();
  await admin.command({ enableSharding: name, primaryShard: "shardA" });
  for (const [collection, { key, on }] of Object.entries(placed)) {
    const namespace = `${name}.medici_${collection}`;
    await admin.command({ shardCollection: namespace, key });
    const find = Object.fromEntries(Object.keys(key).map((field) => [field, ""]));
    if (on) await admin.command({ moveChunk: namespace, find, to: on });
  }
  const ledger = await open(definition, { ...options, uri });
  await ledger.initModels();
  return ledger;
}

/** A change stream waits for every shard's history to move, which on an idle one takes up to 20 seconds. */
export function keepHistoriesMoving(cluster) {
  const note = (member) => member.command({ appendOplogNote: 1, data: {} }).catch(() => undefined);
  const timer = setInterval(() => [cluster.config, ...cluster.shards].forEach(note), 300);
  onTestFinished(() => clearInterval(timer));
}
