// Gives a read that takes several commands one view of the database.
import { publishRetry } from "../values/tracing.js";
import { inCurrentSnapshot } from "./current-snapshot.js";
import { CODE, hasCode, isTransient, Patience } from "./failures.js";
import { borrowing, inTurn } from "./session.js";
import { isOpen, type Store } from "./store.js";
import { requireOpen, transactionOptions } from "./transaction.js";
import { ignore } from "./turns.js";
import { plainView, type Read, type ReadSettings } from "./view.js";

async function inSnapshotSession<T>(store: Store, settings: ReadSettings, read: Read<T>): Promise<T> {
  const session = store.client.startSession({ snapshot: true });
  try {
    return await read(plainView(store, { ...settings, session, readConcern: { level: "snapshot" } }));
  } finally {
    await session.endSession();
  }
}

async function inReadTransaction<T>(store: Store, { session: given, hint }: ReadSettings, read: Read<T>): Promise<T> {
  requireOpen(store);
  const session = given ?? store.client.startSession();
  session.startTransaction(transactionOptions(store, 1));
  try {
    return await read({ store, options: { session }, hint, isolated: true });
  } finally {
    // The read waits until its transaction has ended. If the process exited first, the server would hold its locks for
    // a minute.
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
  const quick = !session && (await inCurrentSnapshot(store, settings, read));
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
      publishRetry(error);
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
