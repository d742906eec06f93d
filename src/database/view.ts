// Gives a read that takes several commands one view of the database.
import type { ClientSession, mongo } from "mongoose";
import { CODE, hasCode, isTransient, Patience } from "./failures.js";
import { borrowing, inCallersTransaction, inTurn } from "./session.js";
import { isOpen, type Store } from "./store.js";
import { commit, transactionOptions } from "./transaction.js";
import { ignore } from "./turns.js";

export interface ReadSettings {
  session?: ClientSession | undefined;
  readPreference?: mongo.ReadPreferenceLike | undefined;
  readConcern?: mongo.ReadConcernLike | undefined;
  hint?: mongo.Hint | undefined;
}

export interface View {
  store: Store;
  /** For every command of the read. */
  options: Omit<ReadSettings, "hint">;
  /** The caller's choice of index, for a scan of lines. */
  hint?: mongo.Hint | undefined;
  /** Whether all commands see one instant. */
  isolated: boolean;
  /**
   * Queues a write for after the answer, inside the view's own database transaction, so that it stands only if what
   * was read does. Absent where the view has no transaction of its own.
   */
  afterwards?: (write: (session: ClientSession) => Promise<unknown>) => void;
}

type Read<T> = (view: View) => Promise<T>;

/** A view with no isolation of its own, for a single command or a cursor that outlives any transaction. */
export function plainView(store: Store, { session, readPreference, readConcern, hint }: ReadSettings): View {
  if (inCallersTransaction(session)) return { store, options: { session }, hint, isolated: true };
  const options = { session, ...(readPreference && { readPreference }), ...(readConcern && { readConcern }) };
  return { store, options, hint, isolated: session?.snapshotEnabled === true };
}

async function inSnapshotSession<T>(store: Store, settings: ReadSettings, read: Read<T>): Promise<T> {
  const session = store.client.startSession({ snapshot: true });
  try {
    return await read(plainView(store, { ...settings, session, readConcern: { level: "snapshot" } }));
  } finally {
    await session.endSession();
  }
}

async function inReadTransaction<T>(store: Store, { session: given, hint }: ReadSettings, read: Read<T>): Promise<T> {
  const session = given ?? store.client.startSession();
  const writes: ((session: ClientSession) => Promise<unknown>)[] = [];
  const view: View = { store, options: { session }, hint, isolated: true };
  if (!given && !store.layout.readOnly) view.afterwards = (write) => writes.push(write);
  const finish = async (): Promise<void> => {
    for (const write of writes) await write(session);
    if (writes.length > 0) await commit(store, session);
  };
  session.startTransaction(transactionOptions(store, 1));
  try {
    return await read(view);
  } finally {
    // The answer does not wait for this. Ending a session aborts its transaction.
    if (given) await session.abortTransaction().catch(ignore);
    else
      void finish()
        .finally(() => session.endSession())
        .catch(ignore);
  }
}

async function isolate<T>(store: Store, settings: ReadSettings, read: Read<T>): Promise<T> {
  const { session, readPreference = "primary", readConcern = "local" } = settings;
  const mode = typeof readPreference === "string" ? readPreference : readPreference.mode;
  const level = typeof readConcern === "string" ? readConcern : readConcern.level;
  if (store.topology === "standalone" || level === "linearizable" || session?.snapshotEnabled) {
    return read(plainView(store, settings));
  }
  if (mode !== "primary" || level === "majority" || level === "snapshot") {
    // A snapshot session of ours would lose the causal order of the caller's.
    return session ? read(plainView(store, settings)) : inSnapshotSession(store, settings, read);
  }
  const patience = new Patience();
  for (;;) {
    const started = Date.now();
    try {
      return await inReadTransaction(store, settings, read);
    } catch (error) {
      // A scan can outlast a transaction. By then a snapshot, which lasts longer, holds every commit before the call.
      const outlasted = hasCode(error, CODE.lifetimeExceeded) || (isTransient(error) && Date.now() - started > 55_000);
      if (outlasted) return inSnapshotSession(store, settings, read);
      if (!isTransient(error) || !patience.endures(error) || !isOpen(store)) throw error;
      await patience.pause();
    }
  }
}

/** Runs `read`, perhaps more than once. By default it sees whole entries, and every commit awaited before it. */
export function withView<T>(store: Store, settings: ReadSettings, read: Read<T>): Promise<T> {
  const { session } = settings;
  if (!session) return isolate(store, settings, read);
  return inTurn(session, () =>
    session.inTransaction()
      ? read(plainView(store, settings))
      : borrowing(session, () => isolate(store, settings, read)),
  );
}
