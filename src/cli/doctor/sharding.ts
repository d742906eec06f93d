// The doctor on a sharded cluster: its check of the layout, and a copy of that layout for the checks of `--write`.
import {
  EXACT,
  indexesIn,
  isRefusal,
  isSharded,
  LOCK_INDEX_NAME,
  type Role,
  shardsOfBook,
  show,
  type Store,
} from "../../internal.js";
import { Catalog } from "../sharding/catalog.js";
import { faultInKey, ROLES, showKey } from "../sharding/keys.js";
import { counted } from "../terminal.js";
import { type Check, ensure } from "./check.js";

/** Each range costs a move, so only the first ones of a collection are copied. */
const MOST_RANGES = 12;

async function shardedRoles(store: Store): Promise<Role[]> {
  const roles: Role[] = [];
  for (const role of ROLES) if (!store.unreadable.includes(role) && (await isSharded(store, role))) roles.push(role);
  return roles;
}

/** Resolves to whether this user could read them. */
async function checkKeys(store: Store, roles: readonly Role[]): Promise<boolean> {
  const catalog = new Catalog(store);
  try {
    for (const role of roles) {
      const collection = store.layout.collections[role];
      const key = (await catalog.keyOf(collection)) ?? {};
      const fault = faultInKey(role, key);
      ensure(!fault, `The ledger cannot work with the shard key ${showKey(key)} of ${collection}: ${fault}.`);
    }
    return true;
  } catch (error) {
    if (isRefusal(error)) return false;
    throw error;
  }
}

async function checkSharding(store: Store, books: readonly string[]): Promise<string> {
  const { collections } = store.layout;
  const sharded = await shardedRoles(store);
  const hasKeys = await checkKeys(store, sharded);
  const existing = await store.db.listCollections({}, { nameOnly: true, authorizedCollections: true }).toArray();
  const roles = ROLES.filter((role) => existing.some(({ name }) => name === collections[role]));
  for (const book of books) {
    const places = [...(await shardsOfBook(store, book, roles))].map(
      ([shard, some]) => `${shard} has ${some.map((role) => collections[role]).join(", ")}`,
    );
    ensure(places.length <= 1, `The collections of book ${show(book)} lie apart: ${places.join("; ")}.`);
  }
  const unchecked = hasKeys ? "" : " This user may not read their keys, so those were not checked.";
  return `Each book is on one shard, with ${counted(sharded.length, "sharded collection")}.${unchecked}`;
}

export function shardingInspection(store: Store, books: readonly string[]): Check {
  return {
    name: "sharding",
    run: () => checkSharding(store, books),
    cure: "Run typed-ledger shard, which keeps each book on one shard. A collection with another key must first be resharded. See typed-ledger's docs/scaling.md.",
  };
}

/**
 * Gives the empty collections of `trial` the shard keys and ranges of the ledger's. It resolves to how many have a key, and
 * to what a book's name must start with to lie away from the primary shard, if one can.
 */
export async function copyLayout(
  store: Store,
  trial: Store,
  signal: AbortSignal,
): Promise<{ sharded: number; bookPrefix: string }> {
  const catalog = new Catalog(store, undefined, signal);
  const roles = await shardedRoles(store);
  let bookPrefix = "";
  for (const role of roles) {
    const [original, copy] = [store, trial].map(({ layout }) => layout.collections[role]) as [string, string];
    const key = (await catalog.keyOf(original))!;
    const unique = role === "locks" && (await indexesIn(store, role)).find(({ name }) => name === LOCK_INDEX_NAME);
    if (unique) await trial.locks.createIndex(unique.key, { name: LOCK_INDEX_NAME, unique: true, collation: EXACT });
    await catalog.shardCollection(copy, key);
    // The server spreads an empty collection with a hashed key by itself.
    if (Object.values(key).includes("hashed")) continue;
    const all = await catalog.rangesOf(original);
    const ranges = all.slice(0, MOST_RANGES);
    ranges.at(-1)!.max = all.at(-1)!.max;
    await catalog.move(copy, ranges);
    const primary = await catalog.primaryShard();
    const away = ranges.find(({ min, shard }) => shard !== primary && typeof min.book === "string");
    if (role === "lines" && away) bookPrefix = away.min.book as string;
  }
  return { sharded: roles.length, bookPrefix };
}
