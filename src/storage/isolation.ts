// Gives a read that takes several commands one view of the database.
import { inCurrentSnapshot } from "./current-snapshot.js";
import { CODE, hasCode, isTransient } from "./failures.js";
import { retrying } from "./retry.js";
import { inTurn, isCallersTransaction, sessionForReading } from "./session.js";
import { type About, catchUp } from "./shards/catch-up.js";
import type { Store } from "./store.js";
import { mayRunAgain, withoutCommit } from "./transaction.js";
import { plainView, type Read, type ReadSettings } from "./view.js";

/** Runs `read` once, at one instant. With `about`, that is after every write to those books that has resolved. */
export async function inSnapshotSession<T>(
  store: Store,
  settings: ReadSettings,
  read: Read<T>,
  about?: About,
): Promise<T> {
  const session = store.client.startSession({ snapshot: true });
  try {
    if (about && store.topology === "sharded") await catchUp(store, session, about);
    return await read(plainView(store, { ...settings, session, readConcern: { level: "snapshot" } }));
  } finally {
    await session.endSession();
  }
}

async function inReadTransaction<T>(store: Store, settings: ReadSettings, read: Read<T>): Promise<T> {
  const { hint, about = {} } = settings;
  // A transaction that is given up takes its session with it, and the read may need that afterwards.
  const [session, end] = sessionForReading(settings.session);
  const started = Date.now();
  try {
    return await withoutCommit(store, (own) => read({ store, options: { session: own }, hint, isolated: true }), {
      session,
      about,
      w: 1,
    });
  } catch (error) {
    // A scan can outlast a transaction. By then a snapshot, which lasts longer, holds every commit before the call.
    const outlasted = hasCode(error, CODE.lifetimeExceeded) || (isTransient(error) && Date.now() - started > 55_000);
    if (!outlasted) throw error;
    return inSnapshotSession(store, settings, read, about);
  } finally {
    await end();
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
  return retrying(
    () => inReadTransaction(store, settings, read),
    (error) => mayRunAgain(store, error),
  );
}

/** Runs `read`, perhaps more than once. By default it sees whole entries, and every commit awaited before it. */
export function withView<T>(store: Store, settings: ReadSettings, read: Read<T>): Promise<T> {
  return isCallersTransaction(settings.session)
    ? inTurn(store, settings.session, () => read(plainView(store, settings)), settings.about?.books)
    : isolate(store, settings, read);
}
