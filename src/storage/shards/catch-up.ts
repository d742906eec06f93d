// A router starts a snapshot at the latest time that it has heard of, so the snapshot can miss a write that went through
// another router. Every reply of a shard carries that shard's time. So one small read comes first, and the snapshot's
// session is given the time of its reply.
import type { ClientSession } from "mongoose";
import type { Role } from "../../schemas/layout.js";
import type { Fields } from "../../values/plain.js";
import type { Store } from "../store.js";
import { ignore } from "../turns.js";
import type { TimeLimit } from "./beside-transaction.js";
import { ofBooks } from "./book-ranges.js";

/** What a snapshot has to be current in. */
export interface About {
  /** By default, every book. */
  books?: readonly string[] | undefined;
  /** Documents among the totals. A sum needs none, since it is right with totals of any age. */
  totalsIds?: readonly string[];
}

/** Every write changes one of these. The conditions let an index answer, since no index of those two has only `book`. */
const RECORDS: [Role, Fields?][] = [
  ["lines"],
  ["journals", { _id: "" }],
  ["holds", { "journal.datetime": { $exists: true } }],
  ["keys"],
  ["terms"],
  ["closings"],
];

async function learnTime(
  store: Store,
  session: ClientSession,
  reads: [Role, Fields][],
  limit?: TimeLimit,
): Promise<void> {
  const [first, ...others] = reads.map(([role, $match]) => ({
    coll: store[role].collectionName,
    pipeline: [{ $match }, { $limit: 1 }, { $project: { _id: 1 } }],
  }));
  const pipeline = [...first!.pipeline, ...others.map(($unionWith) => ({ $unionWith }))];
  const own = store.client.startSession();
  try {
    await store[reads[0]![0]].aggregate(pipeline, { session: own, ...limit }).toArray();
  } finally {
    if (own.clusterTime?.signature) session.advanceClusterTime(own.clusterTime);
    await own.endSession();
  }
}

/** Makes the next snapshot of `session` include every write that has resolved so far. It takes one round trip. */
export function catchUp(
  store: Store,
  session: ClientSession,
  { books, totalsIds }: About,
  limit?: TimeLimit,
): Promise<void> {
  const reads = RECORDS.filter(([role]) => !store.unreadable.includes(role)).map(([role, also]): [Role, Fields] => [
    role,
    books ? { ...ofBooks(role, books), ...also } : {},
  ]);
  if (totalsIds) reads.push(["totals", { _id: { $in: totalsIds } }]);
  return learnTime(store, session, reads, limit);
}

/** The same before the books are known: it asks each shard that has lines, and goes on without one that is down. */
export function catchUpOnLines(store: Store, session: ClientSession): Promise<void> {
  return learnTime(store, session, [["lines", {}]], { maxTimeMS: 2_000 }).catch(ignore);
}
