import type { mongo } from "mongoose";
import { ReplicaSetRequiredError } from "../values/errors/index.js";
import type { Layout } from "../schemas/layout.js";
import { databaseOf, waitForDatabase } from "./connection.js";

/** Filters here are built from checked input, so the driver's own types for them would only get in the way. */
export type Collection = mongo.Collection<{ _id?: string | mongo.ObjectId } & mongo.Document>;

/** One layout on one open database. Reconnecting or reconfiguring makes a new store, with nothing carried over. */
export interface Store extends Record<keyof Layout["collections"], Collection> {
  layout: Layout;
  db: mongo.Db;
  client: mongo.MongoClient;
  topology: "standalone" | "replica set" | "sharded";
}

async function connect(layout: Layout, db: mongo.Db): Promise<Store> {
  const hello = await db.command({ hello: 1 }, { readPreference: "primaryPreferred" });
  // Whatever the connection string says, reads go to the primary and numbers come back as numbers.
  const options = { readPreference: "primary", useBigInt64: false, promoteLongs: true, promoteValues: true } as const;
  const collections = Object.entries(layout.collections).map(([role, name]) => [role, db.collection(name, options)]);
  return {
    ...(Object.fromEntries(collections) as Record<keyof Layout["collections"], Collection>),
    layout,
    db,
    client: layout.connection.getClient(),
    topology: hello.setName ? "replica set" : hello.msg === "isdbgrid" ? "sharded" : "standalone",
  };
}

const stores = new WeakMap<Layout, { db: mongo.Db; store: Promise<Store> }>();

export async function openStore(layout: Layout): Promise<Store> {
  const db = databaseOf(layout.connection) ?? (await waitForDatabase(layout.connection));
  const known = stores.get(layout);
  if (known?.db === db) return known.store;
  const store = connect(layout, db);
  stores.set(layout, { db, store });
  store.catch(() => stores.delete(layout));
  return store;
}

/** Whether the app still has this store's database open. Background work asks before each step. */
export function isOpen(store: Store): boolean {
  return databaseOf(store.layout.connection) === store.db;
}

export function requireReplicaSet(store: Store, feature: string): void {
  if (store.topology === "standalone") throw new ReplicaSetRequiredError(feature);
}

/** The primary's clock, which is the one that all processes share. */
export async function serverTime(store: Store): Promise<Date> {
  return (await store.db.command({ hello: 1 }, { readPreference: "primary" })).localTime as Date;
}

/** Makes a function that gives each store its own `T`, made on first use. */
export function perStore<T>(make: (store: Store) => T): (store: Store) => T {
  const made = new WeakMap<Store, T>();
  return (store) => {
    if (!made.has(store)) made.set(store, make(store));
    return made.get(store)!;
  };
}
