// The doctor's checks that only read.
import type { mongo } from "mongoose";
import {
  canSearchHistory,
  HOW_TO_GET_A_REPLICA_SET,
  isRefusal,
  linesBehind,
  missingIndexes,
  rolesOf,
  searchLagMs,
  show,
  type Store,
  tuning,
} from "../../internal.js";
import { counted } from "../terminal.js";
import { type Check, ensure } from "./check.js";

/** The wire version of MongoDB 5.0. Unlike `buildInfo`, it is part of the Stable API. */
const OLDEST_WIRE_VERSION = 13;
const ACTIONS = ["find", "insert", "update", "remove"];

interface Privilege {
  resource: { db?: string; collection?: string; anyResource?: boolean };
  actions: string[];
}

function hello({ db }: Store): Promise<mongo.Document> {
  return db.command({ hello: 1 });
}

async function checkServer(store: Store): Promise<string> {
  const { maxWireVersion } = await hello(store);
  const info = await store.db.command({ buildInfo: 1 }).catch(() => undefined);
  const name = info ? `MongoDB ${info.version}` : `MongoDB with wire version ${maxWireVersion}`;
  ensure(maxWireVersion >= OLDEST_WIRE_VERSION, `${name} is too old.`);
  return `${name}.`;
}

async function checkTopology(store: Store): Promise<string> {
  ensure(store.topology !== "standalone", "The server is standalone, so it has no transactions.");
  if (store.topology === "sharded") return "A sharded cluster.";
  const { hosts = [], passives = [], primary } = await hello(store);
  ensure(primary !== undefined, "The replica set has no primary.");
  return `A replica set of ${counted(hosts.length + passives.length, "member")}.`;
}

/** An empty name in a resource stands for every database, or every collection. */
function allows({ resource, actions }: Privilege, db: string, collection: string, action: string): boolean {
  const covers = [db, ""].includes(resource.db!) && [collection, ""].includes(resource.collection!);
  return (covers || resource.anyResource === true) && (actions.includes(action) || actions.includes("anyAction"));
}

/** Without the app's definition, any of the ledger's collections may be needed. */
function neededCollections(store: Store, knowsLedger: boolean): string[] {
  const { collections } = store.layout;
  if (store.topology === "standalone") return rolesOf(store).map((role) => collections[role]);
  // The ledger can do without totals that it may not read, but is slow then.
  const roles = new Set([...rolesOf(store), "totals" as const]);
  return knowsLedger ? [...roles].map((role) => collections[role]) : Object.values(collections);
}

async function checkPrivileges(store: Store, knowsLedger: boolean): Promise<string> {
  const { db } = store;
  const { authInfo } = await db.command({ connectionStatus: 1, showPrivileges: true });
  if (authInfo.authenticatedUsers.length === 0) {
    await store.lines.findOne({});
    return "The server lets this connection in without a user.";
  }
  const privileges: Privilege[] = authInfo.authenticatedUserPrivileges;
  const lacking = neededCollections(store, knowsLedger).flatMap((name) => {
    const actions = ACTIONS.filter((action) => !privileges.some((each) => allows(each, db.databaseName, name, action)));
    return actions.length > 0 ? `${actions.join(", ")} on ${name}` : [];
  });
  ensure(lacking.length === 0, `This user lacks ${lacking.join("; ")}.`);
  return "This user may read and write the ledger's collections.";
}

async function checkIndexes(store: Store): Promise<string> {
  const missing = await missingIndexes(store).catch((error: unknown) => {
    ensure(!isRefusal(error), "This user may not list the indexes, so they were not checked.");
    throw error;
  });
  if (missing.length === 0) return "All are there.";
  ensure((await store.lines.findOne({})) === null, `These are missing: ${missing.join(", ")}.`);
  return "There are no lines yet. The ledger builds its indexes on first use, unless autoIndex is off.";
}

/** The time that the manual promises for an edit by hand. */
export function noticeMsOf(store: Store): number {
  return 15_000 + searchLagMs(store);
}

async function checkEdits(store: Store): Promise<string> {
  if (store.topology === "standalone") return "A standalone server keeps no totals, so an edit shows at once.";
  const canSearch = await canSearchHistory(store).catch((error: unknown) => {
    ensure(!isRefusal(error), "This user may not open a change stream, so edits by hand are noticed late.");
    throw error;
  });
  ensure(canSearch, "A change stream did not reach the present in time, so balances are summed from the lines.");
  return `A change stream works, so edits by hand are noticed within ${noticeMsOf(store) / 1000} seconds.`;
}

async function checkTotals(store: Store, book: string): Promise<string> {
  ensure(store.hasTotals, "This user may not read the totals.");
  const { lines, needsAudit } = await linesBehind(store, book);
  const count = counted(lines, "line");
  const detail = needsAudit
    ? `The totals must be checked again, so sums read all ${count}.`
    : `The totals lag by ${count}.`;
  // Under load, a process adds lines to the totals only once it has a full step of them.
  ensure(lines <= (needsAudit ? 1 : 2) * tuning.foldStep, detail);
  return detail;
}

export function inspections(store: Store, knowsLedger: boolean): Check[] {
  return [
    { name: "server", run: () => checkServer(store), cure: "Upgrade to MongoDB 5.0 or later." },
    {
      name: "topology",
      run: () => checkTopology(store),
      cure: `The ledger needs a replica set with a primary. ${HOW_TO_GET_A_REPLICA_SET}`,
    },
    {
      name: "privileges",
      run: () => checkPrivileges(store, knowsLedger),
      cure: "Run this as the app's user, and give that user the readWrite role on the database. With --ledger, only the collections that the app needs are checked.",
    },
    {
      name: "indexes",
      run: () => checkIndexes(store),
      cure: "As a user with the readWrite role, run typed-ledger rebuild --book NAME for any one book. If the app declares its own indexes, give --ledger.",
    },
    {
      name: "edits",
      run: () => checkEdits(store),
      cure: "Give the user the changeStream privilege, which the read role has, and check that a majority of members is up.",
    },
  ];
}

export function totalsInspection(store: Store, book: string): Check {
  return {
    name: `totals of ${show(book)}`,
    run: () => checkTotals(store, book),
    cure: "As a user with the readWrite role, run typed-ledger rebuild --book NAME for this book.",
  };
}
