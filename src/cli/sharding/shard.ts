// `shard`: lays a ledger out so that each book is on one shard, in every collection.
import type { mongo } from "mongoose";
import {
  bookNames,
  distinctValues,
  EXACT,
  type Index,
  indexesIn,
  LOCK_INDEX_NAME,
  nameOf,
  plainView,
  printable,
  type Role,
  show,
  type Store,
  type Table,
} from "../../internal.js";
import type { Arguments } from "../arguments.js";
import { listed } from "../discover.js";
import { print, styled } from "../terminal.js";
import { UsageError } from "../usage.js";
import { Catalog, showBound } from "./catalog.js";
import { KEY_INDEXES, ROLES, servesKey, SHARD_KEYS, showKey, startsWithKey } from "./keys.js";
import { type Range, rangesOf } from "./ranges.js";

/** What is to become of one collection. */
interface Plan {
  role: Role;
  collection: string;
  isSharded: boolean;
  /** The index that its key needs, if it has none. */
  index: Index | undefined;
}

/** The unique indexes that exist, and those that the app has declared and will build. */
function uniqueIndexes(store: Store, role: Role, existing: mongo.IndexDescriptionInfo[]): Index[] {
  const table = (store.layout.tables as Partial<Record<Role, Table>>)[role];
  const declared = table?.indexes().map(([key, options]) => ({ ...options, key })) ?? [];
  return ([...existing, ...declared] as Index[]).filter(({ unique }) => unique);
}

async function planFor(store: Store, catalog: Catalog, role: Role): Promise<Plan> {
  const collection = store.layout.collections[role];
  const key = SHARD_KEYS[role];
  const present = await catalog.keyOf(collection);
  if (present && showKey(present) !== showKey(key))
    throw new UsageError(`${collection} has the shard key ${showKey(present)} already, and needs ${showKey(key)}.`);
  const indexes = await indexesIn(store, role);
  const isOurs = (index: Index): boolean => role === "locks" && nameOf(index) === LOCK_INDEX_NAME;
  const broken = uniqueIndexes(store, role, indexes).find((each) => !isOurs(each) && !startsWithKey(each.key, key));
  if (broken) {
    const fault = `${collection} has the unique index ${show(nameOf(broken))}, which its shard key would break`;
    throw new UsageError(`${fault}. A unique index must start with ${showKey(key)}.`);
  }
  const serving = indexes.filter((each) => servesKey(each, key) && (role !== "locks" || each.unique));
  return { role, collection, isSharded: present !== undefined, index: serving[0] ? undefined : KEY_INDEXES[role] };
}

/** A book may have nothing but a hold, an account's terms or a closing. */
async function booksIn(store: Store): Promise<string[]> {
  const others = [store.holds, store.terms, store.closings].map((each) => distinctValues(each, "book"));
  const names = [await bookNames(plainView(store, {})), ...(await Promise.all(others))].flat();
  return [...new Set(names)].filter((name) => typeof name === "string");
}

function linesOf({ role, collection, isSharded, index }: Plan, ranges: readonly Range[]): string[] {
  return [
    styled("bold", printable(collection)),
    `  Shard key: ${showKey(SHARD_KEYS[role])}${isSharded ? ", which it has" : ""}`,
    ...(index ? [`  Index to build: ${nameOf(index)} ${showKey(index.key)}${index.unique ? ", unique" : ""}`] : []),
    ...ranges.map(({ min, shard }) => printable(`  From ${showBound(min)}: ${shard}`)),
  ];
}

async function buildIndex(store: Store, { role, collection, index }: Plan): Promise<void> {
  if (!index) return;
  await print(printable(`Building the index ${nameOf(index)} of ${collection}`));
  // While the locks have no index, two new ones for one account still collide, on their `_id`.
  if (role === "locks" && (await indexesIn(store, role)).some(({ name }) => name === index.name))
    await store.locks.dropIndex(index.name!);
  await store[role].createIndexes([{ ...index, collation: EXACT }]);
}

export async function shard(store: Store, { zones, apply }: Arguments): Promise<void> {
  if (store.topology !== "sharded")
    throw new UsageError(
      `The server is no mongos, but a ${store.topology} server. Give the address of a cluster's routers.`,
    );
  const catalog = new Catalog(store, (text) => print(printable(text)));
  const shards = await catalog.shards();
  const unknown = zones.find((zone) => !shards.includes(zone.shard));
  if (unknown) throw new UsageError(`There is no shard ${show(unknown.shard)}. The shards are ${listed(shards)}.`);
  const plans: Plan[] = [];
  for (const role of ROLES) plans.push(await planFor(store, catalog, role));

  if (apply) await catalog.enableSharding();
  const primary = (await catalog.primaryShard()) ?? "the primary shard";
  const books = await booksIn(store);
  const rangesIn = ({ role }: Plan): Range[] => rangesOf(role, zones, primary, books);
  await print(
    printable(`Database ${show(store.db.databaseName)}`),
    ...plans.flatMap((each) => linesOf(each, rangesIn(each))),
    "",
  );
  if (!apply) return print("Nothing was changed. To lay the ledger out like this, add --apply.");

  // An index can take long to build, so those come first. That keeps short the time for which a book is on two shards.
  for (const plan of plans) await buildIndex(store, plan);
  for (const plan of plans) {
    const { role, collection } = plan;
    await catalog.pin(collection, rangesIn(plan));
    if (!plan.isSharded) {
      await print(printable(`Sharding ${collection}`));
      await catalog.shardCollection(collection, SHARD_KEYS[role]);
    }
    await catalog.move(collection, rangesIn(plan));
  }
  return print("Each book is on the shard of its zone.");
}
