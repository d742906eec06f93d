import { MongoMemoryReplSet, MongoMemoryServer } from "mongodb-memory-server";
import { findMongod } from "./mongod-binary.js";

export interface Server {
  uri: string;
  stop(): Promise<unknown>;
}

const INSTANCE = {
  ip: "127.0.0.1",
  // Left to itself, mongodb-memory-server picks the engine by the version that it would have downloaded.
  storageEngine: "wiredTiger" as const,
  args: ["--setParameter", "enableTestCommands=1"],
};

/** A replica set of our own, on loopback. With `auth`, its administrator is `root:root`. */
export async function startReplicaSet(count = 1, auth = false): Promise<Server & { set: MongoMemoryReplSet }> {
  const set = await MongoMemoryReplSet.create({
    binary: await findMongod(),
    replSet: {
      ...INSTANCE,
      count,
      auth: { enable: auth, customRootName: "root", customRootPwd: "root" },
      configSettings: { electionTimeoutMillis: 2000, heartbeatIntervalMillis: 500 },
    },
  });
  return { set, uri: set.getUri(), stop: () => set.stop() };
}

/** A standalone server of our own, on loopback. */
export async function startStandalone(): Promise<Server> {
  const server = await MongoMemoryServer.create({
    binary: await findMongod(),
    instance: INSTANCE,
  });
  return { uri: server.getUri(), stop: () => server.stop() };
}

/** The server at `MONGODB_URI`, or else a one-member replica set. */
export async function findServer(): Promise<Server> {
  const uri = process.env.MONGODB_URI;
  return uri ? { uri, stop: async () => undefined } : startReplicaSet();
}

/** `uri` with its database replaced, still authenticating where it did. */
export function withDatabase(uri: string, database: string): string {
  const [, server, original, search] = /^(mongodb[^/]*\/\/[^/?]+)\/?([^?]*)\??(.*)$/.exec(uri)!;
  const options = new URLSearchParams(search);
  if (server!.includes("@") && !options.has("authSource")) options.set("authSource", original || "admin");
  return `${server}/${database}${options.size ? `?${options}` : ""}`;
}
