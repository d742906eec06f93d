// Inserts lines and learns the ids that the server gave them. Ids from clients would be out of order within a
// second, which breaks `start_tx_id` across processes.
import type { NewLine } from "../storage/documents.js";
import type { ObjectId } from "../values/ids.js";
import { insertAll } from "./insert-all.js";
import type { Context } from "./request.js";

/** An upsert returns its id, which saves a trip, but costs the server three inserts. */
const MOST_UPSERTS = 12;

async function upsert({ store, session }: Context, lines: NewLine[]): Promise<ObjectId[]> {
  const nothing = { _id: { $in: [] } };
  const upserts = lines.map((replacement) => ({ replaceOne: { filter: nothing, replacement, upsert: true } }));
  const { upsertedIds } = await store.lines.bulkWrite(upserts, { session });
  return lines.map((_, index) => upsertedIds[index] as ObjectId);
}

/** In our own snapshot the newest records are those that we just inserted. Reading them back needs no index. */
async function newestIds(
  { store, session }: Context,
  journals: ObjectId[],
  count: number,
): Promise<ObjectId[] | undefined> {
  const pipeline = [
    { $limit: count },
    { $match: { _journal: { $in: journals } } },
    { $group: { _id: null, ids: { $push: "$_id" } } },
  ];
  const [newest] = await store.lines
    .aggregate<{ ids: ObjectId[] }>(pipeline, { session, hint: { $natural: -1 } })
    .toArray();
  // Not so in a clustered collection.
  return newest?.ids.length === count ? newest.ids.reverse() : undefined;
}

async function idsByJournal({ store, session }: Context, journals: ObjectId[], count: number): Promise<ObjectId[]> {
  const options = { session, projection: { _journal: 1 }, batchSize: count + 1 };
  const stored = await store.lines.find({ _journal: { $in: journals } }, options).toArray();
  if (stored.length !== count) throw new Error(`${stored.length} lines name the journals of ${count} new ones`);
  const rank = new Map(journals.map((id, index) => [String(id), index]));
  return stored
    .sort((a, b) => rank.get(String(a._journal))! - rank.get(String(b._journal))!)
    .map((line) => line._id as ObjectId);
}

/** Resolves to the ids of `lines`, in their order. `journals` are those that they name, in the same order. */
export async function insertLines(context: Context, lines: NewLine[], journals: ObjectId[]): Promise<ObjectId[]> {
  const onReplicaSet = context.store.topology === "replica set";
  if (onReplicaSet && lines.length <= MOST_UPSERTS) return upsert(context, lines);
  await insertAll(context, context.store.lines, lines);
  return (
    (onReplicaSet && (await newestIds(context, journals, lines.length))) ||
    idsByJournal(context, journals, lines.length)
  );
}
