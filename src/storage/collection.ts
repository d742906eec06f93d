// Wraps the driver's collections so that they ignore the defaults that the app has set for its own queries.
import type { mongo } from "mongoose";

/** Filters here are built from checked input, so the driver's own types for them would only get in the way. */
export type Collection = mongo.Collection<{ _id?: string | mongo.ObjectId } & mongo.Document>;

/** Compares text by its bytes. A collection's own collation could make one book of `Main` and `main`. */
export const EXACT: mongo.CollationOptions = { locale: "simple" };

function ownOptions<T extends mongo.CommandOperationOptions>(options: T | undefined): T {
  const session = options?.session;
  // The driver writes a session's time into the read concern that it is given, which by default is the whole client's.
  const level = session?.snapshotEnabled ? "snapshot" : "local";
  return { collation: EXACT, ...(!session?.inTransaction() && { readConcern: { level } }), ...options } as T;
}

/** Whatever the connection string says, reads go to the primary and numbers come back as numbers. */
export function openCollection(db: mongo.Db, name: string): Collection {
  const options = { readPreference: "primary", useBigInt64: false, promoteLongs: true, promoteValues: true } as const;
  const collection: Collection = db.collection(name, options);
  const find = collection.find.bind(collection);
  const aggregate = collection.aggregate.bind(collection);
  // `findOne` and `countDocuments` go through these two.
  return Object.assign(collection, {
    find: (filter: mongo.Document = {}, given?: mongo.FindOptions) => find(filter, ownOptions(given)),
    aggregate: (pipeline: mongo.Document[], given?: mongo.AggregateOptions) => aggregate(pipeline, ownOptions(given)),
  });
}

/** The values of a field. The `distinct` command is outside MongoDB's Stable API, and refuses more than 16 MB. */
export async function distinctValues(
  collection: Collection,
  field: string,
  filter: mongo.Document = {},
  options: mongo.AggregateOptions = {},
): Promise<unknown[]> {
  const pipeline = [{ $match: filter }, { $group: { _id: `$${field}` } }];
  const groups = await collection.aggregate(pipeline, { allowDiskUse: true, batchSize: 100_000, ...options }).toArray();
  return groups.map(({ _id }) => _id);
}
