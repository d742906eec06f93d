// Asks the server's history, through a change stream, what was edited by anybody since some point.
import type { mongo } from "mongoose";
import type { Fields } from "../../values/plain.js";
import { literally } from "../../values/patterns.js";
import { CODE, hasCode } from "../failures.js";
import type { Store } from "../store.js";
import { WRITTEN_IN_TRANSACTIONS } from "../totals/ids.js";
import { type Doubts, fieldsAt, type Time } from "./marks.js";

export type Edit = { at: Time } & ({ of: "sums" | "holds" } | { of: "fields"; fields: string[] });

/** What is known already, and so no news. */
export interface Known extends Doubts {
  fields: Iterable<string>;
}

/** Past this, checking the totals against the lines is likely to be quicker than reading on. */
const MOST_SEARCH_MS = 30_000;

/**
 * The ledger numbers lines, and writes totals and holds, in database transactions alone. The field is read through a
 * variable, or else MongoDB 6.0 tests it on its raw log, where every retryable write has one too.
 */
const BY_HAND = { $expr: { $not: { $let: { vars: { event: "$$ROOT" }, in: "$$event.lsid" } } } };

const CHANGED_PATHS = {
  $concatArrays: [
    { $map: { input: { $objectToArray: "$updateDescription.updatedFields" }, in: "$$this.k" } },
    "$updateDescription.removedFields",
    { $ifNull: ["$updateDescription.truncatedArrays.field", []] },
  ],
};

function pipelineFor({ layout: { collections } }: Store, known: Known): Fields[] {
  const after = (time: Time | undefined): Fields => (time ? { clusterTime: { $gt: time } } : {});
  const regex = `^(${[...known.fields].map(literally).join("|")})($|\\.)`;
  const isNews = { $not: { $regexMatch: { input: "$$this", regex } } };
  const lines = { "ns.coll": collections.lines };
  const ofSums = [
    { ...lines, operationType: { $nin: ["insert", "update"] } },
    { ...lines, operationType: "insert", "fullDocument._seq": { $exists: true }, ...BY_HAND },
    {
      ...lines,
      operationType: "update",
      $or: [BY_HAND, { "updateDescription.updatedFields._seq": { $exists: false } }],
      $expr: { $anyElementTrue: { $map: { input: CHANGED_PATHS, in: isNews } } },
    },
    { "ns.coll": collections.totals, "documentKey._id": WRITTEN_IN_TRANSACTIONS, ...BY_HAND },
    { "to.coll": { $in: [collections.lines, collections.totals, collections.holds] } },
    { operationType: "dropDatabase" },
  ];
  const ofHolds = { "ns.coll": collections.holds, ...BY_HAND, ...after(known.holds) };
  return [
    { $match: { $or: [{ $or: ofSums, ...after(known.lines) }, ofHolds] } },
    { $project: { operationType: 1, clusterTime: 1, ns: 1, paths: CHANGED_PATHS } },
  ];
}

function editIn({ layout: { collections } }: Store, event: mongo.Document): Edit {
  const at = event.clusterTime as Time;
  if (event.ns?.coll === collections.holds) return { of: "holds", at };
  const fields = event.ns?.coll === collections.lines && event.operationType === "update" && fieldsAt(event.paths);
  return fields ? { of: "fields", fields, at } : { of: "sums", at };
}

/** The first edit after `token`, if there is one, and the token to go on from. Without a token it starts now. */
export async function nextEdit(store: Store, token: unknown, known: Known): Promise<{ edit?: Edit; token: unknown }> {
  const first = async (source: Pick<mongo.Db, "watch">): Promise<{ edit?: Edit; token: unknown }> => {
    const stream = source.watch(pipelineFor(store, known), {
      ...(token ? { startAfter: token } : {}),
      batchSize: 1,
      maxAwaitTimeMS: 1,
      maxTimeMS: MOST_SEARCH_MS,
      readPreference: "primary",
      readConcern: { level: "majority" },
      collation: { locale: "simple" },
    });
    try {
      const event = await stream.tryNext();
      return { ...(event && { edit: editIn(store, event) }), token: stream.resumeToken };
    } finally {
      await stream.close();
    }
  };
  // A user may be allowed to watch the lines, and not the whole database.
  return first(store.db).catch((error: unknown) =>
    hasCode(error, CODE.unauthorized) ? first(store.lines) : Promise.reject(error),
  );
}
