// Counts the commands that reach each shard, with the shards' own profilers.
import mongoose, { type mongo } from "mongoose";
import type { Cluster } from "./cluster.js";

/** The profiler leaves out the commands that end a transaction, so these come from the shard's counters. */
const ENDINGS = ["commitTransaction", "abortTransaction", "prepareTransaction", "coordinateCommitTransaction"];

/** The profiler shows each statement of an update or a delete, without the command's name. */
function nameOf({ op, command }: mongo.Document): string {
  return ["update", "remove", "getmore"].includes(op) ? op : Object.keys(command)[0]!;
}

/** Resolves to a function that stops counting, and gives the commands' names. */
async function startCounting(db: mongo.Db): Promise<() => Promise<string[]>> {
  const counters = async (): Promise<mongo.Document> => (await db.admin().serverStatus()).metrics.commands;
  await db.command({ profile: 0 });
  if (await db.listCollections({ name: "system.profile" }).hasNext()) await db.dropCollection("system.profile");
  await db.createCollection("system.profile", { capped: true, size: 64 * 1024 * 1024 });
  await db.command({ profile: 2 });
  const before = await counters();
  return async () => {
    const after = await counters();
    await db.command({ profile: 0 });
    const profiled = await db
      .collection("system.profile")
      .find({ appName: { $ne: "profiler" } })
      .toArray();
    const ending = (name: string): string[] =>
      Array(Number(after[name]?.total ?? 0) - Number(before[name]?.total ?? 0)).fill(name);
    return [...profiled.map(nameOf), ...ENDINGS.flatMap(ending)];
  };
}

/** The names of the commands that each shard ran for one database during `work`, by the shard's name. */
export async function commandsByShard(
  { shards }: Cluster,
  database: string,
  work: () => Promise<unknown>,
): Promise<Record<string, string[]>> {
  const connect = (host: string): Promise<mongo.MongoClient> =>
    mongoose.mongo.MongoClient.connect(`mongodb://${host}`, { directConnection: true, appName: "profiler" });
  const clients = await Promise.all(shards.map(({ host }) => connect(host)));
  try {
    const finishers = await Promise.all(clients.map((client) => startCounting(client.db(database))));
    await work();
    const names = await Promise.all(finishers.map((finish) => finish()));
    return Object.fromEntries(shards.map(({ name }, index) => [name, names[index]!]));
  } finally {
    await Promise.all(clients.map((client) => client.close()));
  }
}
