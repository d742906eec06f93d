// What a read sees the database through.
import mongoose, { type ClientSession, type mongo } from "mongoose";
import { isCallersTransaction } from "./session.js";
import type { TimeLimit } from "./shards/beside-transaction.js";
import type { About } from "./shards/catch-up.js";
import type { Store } from "./store.js";

export interface ReadSettings {
  session?: ClientSession | undefined;
  readPreference?: mongo.ReadPreferenceLike | undefined;
  readConcern?: mongo.ReadConcernLike | undefined;
  hint?: mongo.Hint | undefined;
  /** By default, every book. */
  about?: About | undefined;
}

/** The settings of a read of one book. */
export function about({ name }: { name: string }): ReadSettings {
  return { about: { books: [name] } };
}

export interface View {
  store: Store;
  /** For every command of the read. */
  options: Omit<ReadSettings, "hint" | "about"> & TimeLimit;
  /** The caller's choice of index, for a scan of lines. */
  hint?: mongo.Hint | undefined;
  /** Whether all commands see one instant. */
  isolated: boolean;
  /** Whether it is a database transaction in which something may have been written. */
  mayHaveWritten?: boolean;
  /** Gives the read up, to be run again, if the view turns out to lag. Call it before any command that may be slow. */
  confirm?: () => Promise<void>;
  /**
   * Sends a bare `find` or `aggregate`, which is quicker than a cursor. It resolves to the documents, or to nothing
   * where one reply cannot hold them. Absent in a caller's transaction, and off the primary.
   */
  command?: <T extends mongo.Document>(command: mongo.Document) => Promise<T[] | undefined>;
}

export type Read<T> = (view: View) => Promise<T>;

/** The documents in the reply to a bare `find` or `aggregate`, if they are all there. */
export function wholeBatch<T>({ cursor }: mongo.Document): T[] | undefined {
  return Number(cursor.id) === 0 ? (cursor.firstBatch as T[]) : undefined;
}

/** What an open database transaction sees. */
export function transactionView(store: Store, session: ClientSession | undefined): View {
  const view = { store, options: { session }, isolated: true, mayHaveWritten: true };
  if (!session?.inTransaction() || isCallersTransaction(session)) return view;
  const command = async <T>(document: mongo.Document): Promise<T[] | undefined> =>
    wholeBatch(await store.db.command(document, { ...store.lines.bsonOptions, session }));
  return Object.assign(view, { command });
}

/** A view with no isolation of its own, for a single command or a cursor that outlives any transaction. */
export function plainView(store: Store, { session, readPreference, readConcern, hint }: ReadSettings): View {
  if (isCallersTransaction(session)) return { ...transactionView(store, session), hint };
  const options = { session, ...(readPreference && { readPreference }), ...(readConcern && { readConcern }) };
  return { store, options, hint, isolated: session?.snapshotEnabled === true };
}

/**
 * Runs reads that must see all of every transaction that is known to have committed. On a sharded cluster, one shard may
 * apply a commit seconds after another. A plain read passes over such writes, but one in causal order waits for them.
 */
export async function withWholeCommits<T>(store: Store, read: (view: View) => Promise<T>): Promise<T> {
  if (store.topology !== "sharded") return read(plainView(store, {}));
  const session = store.client.startSession({ causalConsistency: true });
  try {
    // A session's first command would be in no order. Any time will do to give it one.
    session.advanceOperationTime(new mongoose.mongo.Timestamp({ t: 1, i: 1 }));
    return await read(plainView(store, { session }));
  } finally {
    await session.endSession();
  }
}
