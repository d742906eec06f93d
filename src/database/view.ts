// Gives a read that takes several commands one view of the database.
import type { ClientSession, mongo } from "mongoose";
import { MediciError } from "../errors/index.js";
import { CODE, hasCode, isTransient, Patience } from "./failures.js";
import { borrowing, inCallersTransaction, inTurn } from "./session.js";
import { isOpen, perStore, type Store } from "./store.js";
import { transactionOptions } from "./transaction.js";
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
   * Stores something derived from what was read, after the reading and only if that cannot be rolled back without it.
   * Absent where the view cannot promise so.
   */
  afterwards?: (write: Write) => void;
  /** Gives the read up, to be run again, if the view turns out to lag. Call it before any command that may be slow. */
  confirm?: () => Promise<void>;
}

type Write = (session: ClientSession | undefined) => Promise<unknown>;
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

const LAG_MEMORY_MS = 20;
const lagOf = perStore(() => ({ until: 0 }));

/**
 * A snapshot needs no closing trip and holds no lock, but shows only what a majority has. The server's replies say
 * whether that is all there is. If not, or on any trouble, this resolves to nothing.
 */
async function inCurrentSnapshot<T>(
  store: Store,
  { hint }: ReadSettings,
  read: Read<T>,
): Promise<{ result: T } | undefined> {
  const lag = lagOf(store);
  if (Date.now() < lag.until) return undefined;
  const session: ClientSession & { snapshotTime?: mongo.Timestamp } = store.client.startSession({ snapshot: true });
  const writes: Write[] = [];
  let confirmed = false;
  const confirm = async (): Promise<void> => {
    if (confirmed) return;
    if (!session.snapshotTime) await store.lines.findOne({ _id: "" }, { session });
    confirmed =
      session.clusterTime !== undefined && session.snapshotTime?.equals(session.clusterTime.clusterTime) === true;
    if (!confirmed) throw new Error("The snapshot lags");
  };
  const view: View = { store, options: { session }, hint, isolated: true, confirm };
  if (!store.layout.readOnly) view.afterwards = (write) => writes.push(write);
  try {
    const result = await read(view);
    await confirm();
    for (const write of writes) await write(undefined).catch(ignore);
    return { result };
  } catch (error) {
    if (error instanceof MediciError || (error instanceof Error && error.name === "MongoServerSelectionError"))
      throw error;
    lag.until = Date.now() + LAG_MEMORY_MS;
    return undefined;
  } finally {
    await session.endSession();
  }
}

async function inReadTransaction<T>(store: Store, { session: given, hint }: ReadSettings, read: Read<T>): Promise<T> {
  const session = given ?? store.client.startSession();
  const writes: Write[] = [];
  const view: View = { store, options: { session }, hint, isolated: true };
  if (!given && !store.layout.readOnly) view.afterwards = (write) => writes.push(write);
  const save = async (): Promise<void> => {
    for (const write of writes) await write(session);
    await session.commitTransaction();
  };
  session.startTransaction(transactionOptions(store, 1));
  try {
    const result = await read(view);
    if (writes.length > 0) await save().catch(ignore);
    return result;
  } finally {
    // The answer waits for this trip. A process that exits first would leave the server holding locks for a minute.
    if (session.inTransaction()) await session.abortTransaction().catch(ignore);
    if (!given) await session.endSession().catch(ignore);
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
  const quick = !session && store.topology === "replica set" && (await inCurrentSnapshot(store, settings, read));
  if (quick) return quick.result;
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
