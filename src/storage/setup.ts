// Collections and indexes. Nothing here runs before a ledger is first used.
import { isDeepStrictEqual } from "node:util";
import type { ClientSession, mongo } from "mongoose";
import { warnOnce } from "../values/errors/index.js";
import {
  GATE_INDEXES,
  HOLD_INDEXES,
  type Index,
  JOURNAL_DATE_INDEX,
  LINE_INDEXES,
  LOCK_INDEX_NAME,
  MEDICI_PATH_INDEX,
  TOTALS_INDEXES,
} from "../schemas/indexes.js";
import type { Layout, Role } from "../schemas/layout.js";
import type { Table } from "../schemas/model.js";
import { outsideAnyCall } from "../values/tracing.js";
import { tryBulkWrite } from "./bulk-write.js";
import { CallersTransaction } from "./callers-transaction.js";
import { EXACT } from "./collection.js";
import { optionOf } from "./connection.js";
import { CODE, hasCode } from "./failures.js";
import { isOpen, openStore, perStore, type Store } from "./store.js";
import { ignore } from "./turns.js";

/** The indexes of the collections that have no model. */
const INDEXES: Partial<Record<Role, Index[]>> = { holds: HOLD_INDEXES, totals: TOTALS_INDEXES, gates: GATE_INDEXES };

function tableOf(store: Store, role: Role): Table | undefined {
  return (store.layout.tables as Partial<Record<Role, Table>>)[role];
}

/** The collections that this ledger uses on this server. */
export function rolesOf(store: Store): Role[] {
  const roles: Role[] = ["lines", "journals", "locks"];
  if (store.topology !== "standalone") roles.push("keys");
  if (store.hasTotals) roles.push("totals");
  // A ledger without a chart gets the holds collection when it first places one.
  if (store.topology !== "standalone" && store.layout.chart) roles.push("holds");
  if (store.topology !== "standalone" && store.layout.chart?.hasControlled) roles.push("terms");
  if (store.topology !== "standalone" && store.layout.closing) roles.push("closings", "gates");
  return roles;
}

/** The same, with any others that exist: the CLI may not know the app's definition, and any ledger may have holds. */
async function rolesInUse(store: Store): Promise<Role[]> {
  const existing = await store.db.listCollections({}, { nameOnly: true, authorizedCollections: true }).toArray();
  const exists = (role: Role): boolean => existing.some(({ name }) => name === store.layout.collections[role]);
  return [...new Set([...rolesOf(store), ...(["holds", "gates"] as const).filter(exists)])];
}

function isAutomatic(store: Store, role: Role, option: "autoCreate" | "autoIndex"): boolean {
  const { connection, readOnly } = store.layout;
  return !readOnly && (tableOf(store, role)?.automatic[option] ?? optionOf(connection, option)) !== false;
}

async function createCollection(store: Store, role: Role): Promise<void> {
  await store.db.createCollection(store.layout.collections[role]).catch((error: unknown) => {
    if (!hasCode(error, CODE.namespaceExists)) throw error;
  });
}

export async function indexesIn(store: Store, role: Role): Promise<mongo.IndexDescriptionInfo[]> {
  try {
    return await store[role].indexes();
  } catch (error) {
    if (hasCode(error, CODE.namespaceNotFound)) return [];
    throw error;
  }
}

/** An index without a name gets this one from the server. */
export function nameOf({ name, key }: Index): string {
  return name ?? Object.entries(key).flat().join("_");
}

function isOurs({ key }: Index): boolean {
  return "book" in key && LINE_INDEXES.some((index) => isDeepStrictEqual(index.key, key));
}

async function missingIn(store: Store, role: Role): Promise<Index[]> {
  const declared = tableOf(store, role)?.indexes();
  const wanted = declared?.map(([key, options]) => ({ ...options, key }) as Index) ?? INDEXES[role] ?? [];
  const present = wanted.length > 0 ? await indexesIn(store, role) : [];
  return wanted.filter((index) => !present.some(({ name }) => name === nameOf(index)));
}

/** The indexes that the ledger needs and the database lacks, each as `collection.name`. */
export async function missingIndexes(store: Store): Promise<string[]> {
  const names: string[] = [];
  for (const role of await rolesInUse(store))
    for (const index of await missingIn(store, role)) names.push(`${store.layout.collections[role]}.${nameOf(index)}`);
  return names;
}

/** Builds the indexes that are missing. Where none is, it only reads, and so waits for no open transaction. */
async function createIndexes(store: Store, role: Role): Promise<void> {
  // An index would take the collection's collation, and then be of no use to the ledger's own queries.
  const missing = (await missingIn(store, role)).map((index) =>
    role === "lines" && isOurs(index) ? { ...index, collation: EXACT } : index,
  );
  if (missing.length === 0) return;
  // Together they cost one scan. If one is refused, the others are still worth having.
  await store[role].createIndexes(missing).catch(async () => {
    const failures: unknown[] = [];
    for (const index of missing) await store[role].createIndexes([index]).catch((error) => failures.push(error));
    if (failures.length > 0) throw failures[0];
  });
}

export function warnOfPrivileges(store: Store): void {
  const message = `This database user may not set up or read all of the ledger's collections, such as ${store.layout.collections.totals}. Answers are right, but may be slow. The privileges are in typed-ledger's docs/operating.md.`;
  warnOnce(store, "PRIVILEGES", message);
}

/** Warns if a collection lacks indexes that are not built automatically. It never fails. */
export async function warnOfMissingIndexes(store: Store, role: Role): Promise<void> {
  const missing = store.layout.readOnly ? [] : await missingIn(store, role).catch(() => []);
  if (missing.length === 0 || !isOpen(store)) return;
  const message = `${store.layout.collections[role]} lacks the indexes ${missing.map(nameOf).join(", ")}. Answers are right, but may be slow. Call syncIndexes(), or run "typed-ledger rebuild". The ledger builds no index by itself while autoIndex is off, and Mongoose turns that off for a readPreference of secondary or secondaryPreferred.`;
  warnOnce(store, "INDEXES_MISSING", message);
}

interface Progress {
  /** Settles once writes may start. */
  usable: Promise<void>;
  /** Settles once every index is built. */
  complete: Promise<void>;
}

function setUp(store: Store, role: Role): Progress {
  const created = isAutomatic(store, role, "autoCreate") ? createCollection(store, role) : Promise.resolve();
  const indexed = isAutomatic(store, role, "autoIndex");
  const complete = created.then(() => (indexed ? createIndexes(store, role) : warnOfMissingIndexes(store, role)));
  complete.catch((error: unknown) => {
    if (hasCode(error, CODE.unauthorized) || !isOpen(store)) return;
    warnOnce(
      store,
      "SETUP",
      `Could not set up ${store.layout.collections[role]}: ${String(error)}. Call syncIndexes().`,
    );
  });
  // An empty collection is indexed at once. A full one can take minutes, and is used meanwhile.
  const unlessFull = async (): Promise<unknown> =>
    (await store[role].findOne({}, { projection: { _id: 1 } })) ?? complete;
  // Looking for a document asks every shard, and one may be down.
  const usable = created.then(async () => void (indexed && (await Promise.race([complete, unlessFull()]))));
  return { usable: usable.catch(ignore), complete };
}

const progressOf = perStore(() => new Map<Role, Progress>());

function progress(store: Store, role: Role): Progress {
  const all = progressOf(store);
  if (!all.has(role))
    all.set(
      role,
      outsideAnyCall(() => setUp(store, role)),
    );
  return all.get(role)!;
}

const ready = new WeakMap<Layout, Store>();
const usable = perStore(async (store) => {
  const collections = rolesOf(store).map((role) => progress(store, role).usable);
  await Promise.all([...collections, outsideAnyCall(() => tryBulkWrite(store))]);
  if (isOpen(store)) ready.set(store.layout, store);
});
const postponed = new WeakSet<ClientSession>();

/** Starts automatic set-up without waiting for it, as a read does: it needs no collection or index to be right. */
export function setUpLater(store: Store, session: ClientSession | undefined): void {
  if (ready.get(store.layout) !== store) readyStore(store.layout, session).catch(ignore);
}

/** The store of a layout, set up as far as `autoCreate` and `autoIndex` allow. */
export async function readyStore(layout: Layout, session?: ClientSession, also?: "holds"): Promise<Store> {
  const known = ready.get(layout);
  if (known && !also && isOpen(known)) return known;
  const store = await openStore(layout);
  const prepare = (): Promise<unknown> =>
    also ? Promise.all([usable(store), progress(store, also).usable]) : usable(store);
  const callers = CallersTransaction.of(session)?.session;
  if (callers?.operationTime === undefined) await prepare();
  else if (!progressOf(store).has(also ?? "lines") && !postponed.has(callers)) {
    // Making a collection now would break the caller's open transaction, whose own insert can make it.
    postponed.add(callers);
    callers.once("ended", () => void prepare());
  }
  return store;
}

const journalsIndexed = perStore(async (store) => {
  if (isAutomatic(store, "journals", "autoIndex"))
    await store.journals.createIndexes([JOURNAL_DATE_INDEX]).catch(ignore);
});

/** Starts to build the index that pages of journals need. Only a ledger that reads such pages has it. */
export function indexJournals(store: Store): void {
  void outsideAnyCall(() => journalsIndexed(store));
}

/** Resolves once automatic set-up has finished, and rejects if it failed. */
export async function finishSetUp(store: Store): Promise<void> {
  await Promise.all(rolesOf(store).map((role) => progress(store, role).complete));
}

/** Runs automatic set-up, again if it has run before: it may have failed, or the database been dropped since. */
export async function repeatSetUp(store: Store): Promise<void> {
  const all = progressOf(store);
  await Promise.allSettled([...all.values()].map(({ complete }) => complete));
  all.clear();
  const outcomes = await Promise.allSettled(rolesOf(store).map((role) => progress(store, role).complete));
  for (const outcome of outcomes) {
    if (outcome.status === "fulfilled") continue;
    if (!hasCode(outcome.reason, CODE.unauthorized)) throw outcome.reason;
    warnOfPrivileges(store);
  }
  await usable(store);
}

/** Makes every collection and index, whatever `autoCreate` and `autoIndex` say. */
export async function createEverything(store: Store): Promise<void> {
  for (const role of await rolesInUse(store)) {
    await createCollection(store, role);
    await createIndexes(store, role);
  }
}

/** The server refuses to drop the last index of a shard key, unless that is hashed. So every hashed one stays too. */
async function dropUnlessShardKey(store: Store, role: Role, name: string): Promise<void> {
  const indexes = store.topology === "sharded" ? await indexesIn(store, role) : [];
  if (indexes.length > 0 && role === "locks" && name === LOCK_INDEX_NAME) return;
  if (indexes.some((index) => index.name === name && Object.values(index.key).includes("hashed"))) return;
  await store[role].dropIndex(name).catch((error: unknown) => {
    if (!hasCode(error, CODE.cannotDropShardKeyIndex)) throw error;
  });
}

/** Drops the indexes of the three models that their schemas do not declare, as Mongoose's `syncIndexes` does. */
export async function dropUndeclaredIndexes(store: Store): Promise<void> {
  for (const role of ["lines", "journals", "locks"] as const) {
    const table = store.layout.tables[role];
    table.indexes();
    const { toDrop } = await table.model.diffIndexes();
    for (const name of toDrop as string[])
      if (name !== MEDICI_PATH_INDEX && name !== JOURNAL_DATE_INDEX.name) await dropUnlessShardKey(store, role, name);
  }
}
