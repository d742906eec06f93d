// What the ledger finds out about a server, and its user's rights there, before it relies on them.
import mongoose, { type mongo } from "mongoose";
import type { Role } from "../schemas/layout.js";
import { canPinSessions } from "./callers-transaction.js";
import type { Collection } from "./collection.js";
import { CODE, hasCode, isOutage, isRefusal } from "./failures.js";
import { retrying } from "./retry.js";

export interface ServerInfo {
  topology: "standalone" | "replica set" | "sharded";
  /** Whether this user may read the totals. A standalone server keeps none. */
  hasTotals: boolean;
  /** The collections that this user may not read. It is found out only on a sharded cluster. */
  unreadable: Role[];
  /** Whether the reply to a snapshot read has been seen to tell of writes that are later than the snapshot. */
  showsLag: boolean;
  /** Whether the server is of a version that has the command `bulkWrite`, and has transactions to use it in. */
  mayHaveBulkWrite: boolean;
  /** Whether the driver lets a call be kept inside its caller's transaction. */
  canPinSessions: boolean;
  /** The default collation of the lines, if they have one. */
  collation: mongo.CollationOptions | undefined;
}

const ANY_MEMBER = { readPreference: "primaryPreferred" } as const;
const WIRE_VERSION_OF_8 = 25;

/**
 * MongoDB does not document a snapshot read's `operationTime`. So this reads at a past time, and looks at the reply.
 * Any failure gives false, which only makes reads slower.
 */
export async function showsLag(db: mongo.Db, totals: Collection): Promise<boolean> {
  try {
    // No collection has this name: one that has just been made or indexed refuses a read in its past.
    const find = `${totals.collectionName}.none`;
    const { t, i } = (await db.command({ find })).operationTime as mongo.Timestamp;
    const atClusterTime = new mongoose.mongo.Timestamp({ t, i: i - 1 });
    const reply = await db.command({ find, readConcern: { level: "snapshot", atClusterTime } });
    return reply.operationTime.greaterThan(atClusterTime);
  } catch {
    return false;
  }
}

/**
 * Resolves to `undefined` if the server refuses the command, or has no such collection. Any other failure is thrown,
 * since it says nothing about the server.
 */
async function ask<T>(question: () => Promise<T>): Promise<T | undefined> {
  try {
    return await retrying(question, (error, failures) => isOutage(error) && failures <= 3);
  } catch (error) {
    if (isRefusal(error) || hasCode(error, CODE.namespaceNotFound)) return undefined;
    throw error;
  }
}

export async function readServerInfo(
  client: mongo.MongoClient,
  db: mongo.Db,
  collections: Record<Role, Collection>,
): Promise<ServerInfo> {
  const { lines, totals } = collections;
  // With a book in its filter, this goes to one shard.
  const mayRead = async (collection: Collection): Promise<boolean> =>
    (await ask(() => collection.findOne({ _id: "", book: "" }, ANY_MEMBER))) !== undefined;
  const hello = await db.command({ hello: 1 }, ANY_MEMBER);
  const topology = hello.setName ? "replica set" : hello.msg === "isdbgrid" ? "sharded" : "standalone";
  const indexes = await ask(() => lines.indexes(ANY_MEMBER));
  const { version, ...collation } = (indexes?.find(({ name }) => name === "_id_")?.collation ?? {}) as mongo.Document;
  const asked = topology === "sharded" ? (Object.keys(collections) as Role[]) : [];
  const isReadable = await Promise.all(asked.map((role) => mayRead(collections[role])));
  return {
    topology,
    hasTotals: topology !== "standalone" && (await mayRead(totals)),
    unreadable: asked.filter((role, index) => role !== "lines" && !isReadable[index]),
    showsLag: topology === "replica set" && hello.isWritablePrimary && (await showsLag(db, totals)),
    mayHaveBulkWrite: topology !== "standalone" && hello.maxWireVersion >= WIRE_VERSION_OF_8,
    canPinSessions: (await ask(() => canPinSessions(client, db))) === true,
    collation: collation.locale ? (collation as mongo.CollationOptions) : undefined,
  };
}
