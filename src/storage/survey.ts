// What the ledger finds out about a server, and its user's rights there, before it relies on them.
import mongoose, { type mongo } from "mongoose";
import type { Collection } from "./collection.js";
import { CODE, hasCode } from "./failures.js";

export interface Survey {
  topology: "standalone" | "replica set" | "sharded";
  /** Whether this user may read the totals. A standalone server keeps none. */
  hasTotals: boolean;
  /** Whether the reply to a snapshot read tells of writes that are later than the snapshot. */
  showsLag: boolean;
  /** The default collation of the lines, if they have one. */
  collation: mongo.CollationOptions | undefined;
}

/** MongoDB does not document a snapshot read's `operationTime`. So this reads at a past time, and looks at the reply. */
async function showsLag(db: mongo.Db, name: string, latest: mongo.Timestamp): Promise<boolean> {
  const atClusterTime = new mongoose.mongo.Timestamp({ t: latest.t, i: latest.i - 1 });
  // No collection has this name: one that has just been made or indexed refuses a read in its past.
  const reply = await db.command({ find: `${name}.none`, readConcern: { level: "snapshot", atClusterTime } });
  return reply.operationTime?.greaterThan(atClusterTime) === true;
}

/** Resolves to nothing where the server says no. An outage is no answer, and is thrown. */
function unlessRefused<T>(question: Promise<T>): Promise<T | undefined> {
  return question.catch((error: Error) => (error.name === "MongoServerError" ? undefined : Promise.reject(error)));
}

export async function survey(db: mongo.Db, lines: Collection, totals: Collection): Promise<Survey> {
  const hello = await db.command({ hello: 1 }, { readPreference: "primaryPreferred" });
  const topology = hello.setName ? "replica set" : hello.msg === "isdbgrid" ? "sharded" : "standalone";
  const anyMember = { readPreference: "primaryPreferred" } as const;
  const mayRead = (): Promise<boolean> =>
    totals.findOne({ _id: "" }, anyMember).then(
      () => true,
      (error: unknown) => !hasCode(error, CODE.unauthorized),
    );
  const indexes = await unlessRefused(lines.indexes(anyMember));
  const { version, ...collation } = (indexes?.find(({ name }) => name === "_id_")?.collation ?? {}) as mongo.Document;
  const isPrimary = topology === "replica set" && hello.isWritablePrimary;
  return {
    topology,
    hasTotals: topology !== "standalone" && (await mayRead()),
    showsLag: isPrimary && (await unlessRefused(showsLag(db, totals.collectionName, hello.operationTime))) === true,
    collation: collation.locale ? (collation as mongo.CollationOptions) : undefined,
  };
}
