// Which shards have a book. It asks a router to explain a query, which any user may do who can run that query.
import type { mongo } from "mongoose";
import type { Role } from "../../schemas/layout.js";
import { EXACT } from "../collection.js";
import type { Store } from "../store.js";
import type { TimeLimit } from "./beside-transaction.js";
import { ofBooks } from "./book-ranges.js";

async function plansFor(
  store: Store,
  role: Role,
  filter: mongo.Document,
  limit?: TimeLimit,
): Promise<mongo.Document[]> {
  const explain = { find: store[role].collectionName, filter, collation: EXACT };
  return (
    (await store.db.command({ explain, verbosity: "queryPlanner", ...limit })).queryPlanner?.winningPlan?.shards ?? []
  );
}

/** The shards that can have a book's part of one collection. */
export async function shardsWith(store: Store, role: Role, book: string, limit?: TimeLimit): Promise<string[]> {
  return (await plansFor(store, role, ofBooks(role, [book]), limit)).map(({ shardName }) => shardName as string).sort();
}

/** Whether a collection has a shard key. A shard then filters what it reads by the ranges that it owns. */
export async function isSharded(store: Store, role: Role): Promise<boolean> {
  return JSON.stringify(await plansFor(store, role, {})).includes('"SHARDING_FILTER"');
}

/** Each shard that a book's documents can be on right now, with the collections that have it there. */
export async function shardsOfBook(
  store: Store,
  book: string,
  roles: readonly Role[],
  limit?: TimeLimit,
): Promise<Map<string, Role[]>> {
  const readable = roles.filter((role) => !store.unreadable.includes(role));
  const found = await Promise.all(readable.map((role) => shardsWith(store, role, book, limit)));
  const byShard = new Map<string, Role[]>();
  for (const [index, shards] of found.entries())
    for (const shard of shards) byShard.set(shard, [...(byShard.get(shard) ?? []), readable[index]!]);
  return byShard;
}
