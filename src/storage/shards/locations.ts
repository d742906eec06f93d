// Which shards have a book. It asks a router to explain a query, which any user may do who can run that query.
import type { mongo } from "mongoose";
import type { Role } from "../../schemas/layout.js";
import { outsideAnyCall } from "../../values/tracing.js";
import { EXACT } from "../collection.js";
import { perStore, type Store } from "../store.js";
import { tuning } from "../tuning.js";
import { waitAtMost } from "../turns.js";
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

async function shardsWith(store: Store, role: Role, book: string, limit?: TimeLimit): Promise<string[]> {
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

interface Home {
  shards: string[];
  askedAt: number;
  answered: Promise<void>;
}

const MOST_BOOKS = 100_000;
const MOST_WAIT_MS = 5_000;
const homesOf = perStore(() => new Map<string, Home>());

/**
 * Asks for a book's *home*, the shards that have its lines, unless the last answer is recent.
 * That answer can be a little out of date, and is empty while no router
 * has given one. So nothing but speed may depend on it.
 */
export function learnHome(store: Store, book: string): Promise<void> {
  const homes = homesOf(store);
  if (homes.size >= MOST_BOOKS && !homes.has(book)) homes.delete(homes.keys().next().value!);
  const home = homes.get(book) ?? { shards: [], askedAt: -Infinity, answered: Promise.resolve() };
  homes.set(book, home);
  if (performance.now() - home.askedAt >= tuning.homeKeptMs) {
    const asking = outsideAnyCall(async () => (home.shards = await shardsWith(store, "lines", book)));
    Object.assign(home, { askedAt: performance.now(), answered: waitAtMost(MOST_WAIT_MS, asking) });
  }
  return home.answered;
}

/** As `perStore`, but with a `T` for each home of some books, so that no shard waits for another. It goes by the last answers. */
export function perHome<T>(make: (store: Store) => T): (store: Store, books: readonly string[]) => T {
  const madeOf = perStore(() => new Map<string, T>());
  return (store, books) => {
    const shardsOf = (book: string): string[] => homesOf(store).get(book)?.shards ?? [];
    const name = store.topology === "sharded" ? [...new Set(books.flatMap(shardsOf))].sort().join() : "";
    const made = madeOf(store);
    return made.get(name) ?? made.set(name, make(store)).get(name)!;
  };
}
