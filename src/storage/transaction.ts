// One attempt at a database transaction of our own. Retrying is left to callers, who each do it differently.
import type { ClientSession, mongo } from "mongoose";
import { NotConnectedError } from "../values/errors/index.js";
import { publishRetry } from "../values/tracing.js";
import { hasLabel, Patience } from "./failures.js";
import { isOpen, type Store } from "./store.js";
import { ignore } from "./turns.js";

const MOST_COMMIT_ATTEMPTS = 8;

/** The commit was sent, and no answer says whether it took effect. */
export class UnknownOutcome extends Error {}

/** Spelt out, so that a connection string cannot weaken them. */
export function transactionOptions(store: Store, w: mongo.W = "majority"): mongo.TransactionOptions {
  // On a replica set a "local" transaction is one snapshot too, and unlike "snapshot" never lags the last commit.
  const level = store.topology === "sharded" ? "snapshot" : "local";
  return { readPreference: "primary", readConcern: { level }, writeConcern: { w } };
}

/**
 * Aborts on the server and leaves the driver's state alone, so that a later commit on the session fails loudly.
 * Resolves to whether there was a transaction to abort.
 */
export function abortOnServer(store: Store, session: ClientSession): Promise<boolean> {
  return store.client
    .db("admin")
    .command({ abortTransaction: 1 }, { session })
    .then(
      () => true,
      () => false,
    );
}

async function commit(store: Store, session: ClientSession): Promise<void> {
  const patience = new Patience();
  for (;;) {
    try {
      return await session.commitTransaction();
    } catch (cause) {
      // Only the server can say that the transaction is gone.
      if (hasLabel(cause, "TransientTransactionError") && (cause as Error).name === "MongoServerError") throw cause;
      // The commit may have succeeded even if the error has no label, because the driver retries once by itself. Only a
      // successful abort proves that it did not.
      const labelled = hasLabel(cause, "UnknownTransactionCommitResult");
      if (!labelled && (await abortOnServer(store, session))) throw cause;
      if (!patience.endures(cause) || patience.failures >= MOST_COMMIT_ATTEMPTS || !isOpen(store)) {
        // If it is still open, its locks would keep the caller's repeat waiting for a minute.
        await abortOnServer(store, session);
        throw new UnknownOutcome("The commit was not confirmed", { cause });
      }
      publishRetry(cause);
      await patience.pause();
    }
  }
}

/** For each session that is in a transaction of our own: what to do once a majority has committed it. */
const afterCommit = new WeakMap<ClientSession, (() => void)[]>();

/** A function that adds to that list. A caller's transaction has none, and nor has one that waits for no majority. */
export function afterCommitOf(session: ClientSession | undefined): ((callback: () => void) => void) | undefined {
  const callbacks = session && afterCommit.get(session);
  return callbacks && ((callback) => void callbacks.push(callback));
}

/** A transaction that began while the client was closing would stay open on the server, with its locks, for a minute. */
export function requireOpen(store: Store): void {
  if (!isOpen(store)) throw new NotConnectedError("The connection to MongoDB is closed.");
}

/** Runs `work` in a new database transaction, on `options.session` or on a session of its own. */
export async function transact<T>(
  store: Store,
  work: (session: ClientSession) => Promise<T>,
  options: { session?: ClientSession | undefined; w?: mongo.W } = {},
): Promise<T> {
  requireOpen(store);
  const session = options.session ?? store.client.startSession();
  const callbacks: (() => void)[] = [];
  try {
    session.startTransaction(transactionOptions(store, options.w));
    if (options.w === undefined) afterCommit.set(session, callbacks);
    const result = await work(session);
    await commit(store, session);
    for (const callback of callbacks) callback();
    return result;
  } finally {
    afterCommit.delete(session);
    if (session.inTransaction()) await session.abortTransaction().catch(ignore);
    if (!options.session) await session.endSession().catch(ignore);
  }
}
