import type { mongo } from "mongoose";
import type { Layout, Role } from "../schemas/layout.js";
import { ReplicaSetRequiredError } from "../values/errors/index.js";
import { outsideAnyCall } from "../values/tracing.js";
import { type Collection, openCollection } from "./collection.js";
import { databaseOf, waitForDatabase } from "./connection.js";
import { readServerInfo, type ServerInfo } from "./server-info.js";

type Collections = Record<Role, Collection>;

/** One layout on one open database. Reconnecting or reconfiguring makes a new store, with nothing carried over. */
export interface Store extends Collections, ServerInfo {
  layout: Layout;
  db: mongo.Db;
  client: mongo.MongoClient;
}

async function connect(layout: Layout, db: mongo.Db): Promise<Store> {
  const opened = Object.entries(layout.collections).map(([role, name]) => [role, openCollection(db, name)]);
  const collections = Object.fromEntries(opened) as Collections;
  const client = layout.connection.getClient();
  const found = await readServerInfo(client, db, collections);
  return { ...collections, ...found, layout, db, client };
}

const stores = new WeakMap<Layout, { db: mongo.Db; store: Promise<Store> }>();

export async function openStore(layout: Layout): Promise<Store> {
  const db = databaseOf(layout.connection) ?? (await waitForDatabase(layout.connection));
  const known = stores.get(layout);
  if (known?.db === db) return known.store;
  const store = outsideAnyCall(() => connect(layout, db));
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

/** Makes a function that gives each store its own `T`, made on first use. */
export function perStore<T>(make: (store: Store) => T): (store: Store) => T {
  const made = new WeakMap<Store, T>();
  return (store) => {
    if (!made.has(store)) made.set(store, make(store));
    return made.get(store)!;
  };
}
