// Reads whose documents usually fit in one reply. They go as a bare command where the view has those, or else by a cursor.
import type { mongo } from "mongoose";
import type { Fields } from "../values/plain.js";
import { type Collection, EXACT } from "./collection.js";
import type { View } from "./view.js";

/** Give a `batchSize` with room for one document more. The server then sees the end, and leaves no cursor to close. */
export async function findInOneReply<T extends mongo.Document>(
  view: View,
  from: Collection,
  filter: Fields,
  options: mongo.FindOptions,
): Promise<T[]> {
  const { projection, sort, skip, limit, batchSize, allowDiskUse, collation = EXACT, hint } = options;
  const how = Object.entries({ projection, sort, skip, limit, batchSize, allowDiskUse, collation });
  const given = Object.fromEntries(how.filter(([, value]) => value !== undefined));
  const found = hint ? undefined : await view.command?.<T>({ find: from.collectionName, filter, ...given });
  return found ?? from.find<T>(filter, { ...options, ...view.options }).toArray();
}

/** For a pipeline that gives exactly one document. */
export async function aggregateOne(view: View, from: Collection, pipeline: Fields[]): Promise<mongo.Document> {
  const cursor = { batchSize: 2 };
  const found =
    (await view.command?.({ aggregate: from.collectionName, pipeline, collation: EXACT, cursor })) ??
    (await from.aggregate(pipeline, { ...view.options, ...cursor }).toArray());
  return found[0]!;
}
