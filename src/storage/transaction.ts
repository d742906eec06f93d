// One attempt at a database transaction of our own. Only its commit is retried here.
import { clearTimeout, setTimeout } from "node:timers";
import mongoose, { type ClientSession, type mongo } from "mongoose";
import { NotConnectedError } from "../values/errors/index.js";
import { abandon } from "./callers-transaction.js";
import { hasLabel, isOutage, isOverload, isTransient, TRANSIENT } from "./failures.js";
import { retrying, retryLimits } from "./retry.js";
import { type About, catchUp } from "./shards/catch-up.js";
import { isOpen, type Store } from "./store.js";
import { ignore } from "./turns.js";

const MOST_COMMIT_ATTEMPTS = 8;

/** The commit was sent, and no answer says whether it took effect. */
export class UnknownOutcome extends Error {
  constructor(cause: unknown) {
    super("The commit was not confirmed", { cause });
  }
}

export interface Transacting {
  /** The session to run on. By default, the transaction gets one of its own. */
  session?: ClientSession | undefined;
  /** What it reads. On a sharded cluster, it catches up on that first. A transaction that reads nothing leaves it out. */
  about?: About;
  w?: mongo.W;
  /** How many times the usual time it may take, if it is very large. */
  size?: number;
  /** Is told of an outage at once. Ending the transaction may then take as long again as it took to notice. */
  onOutage?: (error: unknown) => void;
}

/** Spelt out, so that a connection string cannot weaken them. */
export function transactionOptions(store: Store, w: mongo.W = "majority"): mongo.TransactionOptions {
  // On a replica set a "local" transaction is one snapshot too, and unlike "snapshot" never lags the last commit.
  const level = store.topology === "sharded" ? "snapshot" : "local";
  return { readPreference: "primary", readConcern: { level }, writeConcern: { w } };
}

/** Whether a transaction that failed before its commit was sent may be run again. Catching up fails with no label. */
export function mayRunAgain(store: Store, error: unknown): boolean {
  return isOpen(store) && (isTransient(error) || (store.topology === "sharded" && isOutage(error)));
}

/** Aborts on the server and leaves the driver's state alone. Resolves to whether there was a transaction to abort. */
export function abortOnServer(store: Store, session: ClientSession): Promise<boolean> {
  return store.client
    .db("admin")
    .command({ abortTransaction: 1, writeConcern: { w: 1 } }, { session })
    .then(
      () => true,
      () => false,
    );
}

/** The same once a commit was sent. Not through `mongos`, where it could reach one shard after another has committed. */
async function abortAfterCommit(store: Store, session: ClientSession): Promise<boolean> {
  return store.topology !== "sharded" && abortOnServer(store, session);
}

async function mayHaveCommitted(store: Store, session: ClientSession, error: unknown): Promise<boolean> {
  // Only the server can say that the transaction is gone.
  if (hasLabel(error, TRANSIENT) && (error as Error).name === "MongoServerError") return false;
  // The commit may have succeeded even if the error has no label, because the driver retries once by itself. Only a
  // successful abort proves that it did not.
  return hasLabel(error, "UnknownTransactionCommitResult") || !(await abortAfterCommit(store, session));
}

async function commit(store: Store, session: ClientSession, { onOutage }: Transacting): Promise<void> {
  let isUnknown = false;
  const mayRetry = async (error: unknown, failures: number): Promise<boolean> => {
    isUnknown = await mayHaveCommitted(store, session, error);
    // A commit that no majority confirms is an outage too.
    if (isUnknown && !session.hasEnded) onOutage?.(error);
    return isUnknown && isOpen(store) && !session.hasEnded && (failures < MOST_COMMIT_ATTEMPTS || isOverload(error));
  };
  try {
    await retrying(() => session.commitTransaction(), mayRetry);
  } catch (cause) {
    if (!isUnknown) throw cause;
    // If it is still open, its locks would keep the caller's repeat waiting for a minute.
    await abortAfterCommit(store, session);
    throw new UnknownOutcome(cause);
  }
}

/** The error of a transaction that was given up because the server did not answer. */
class Unanswered extends mongoose.mongo.MongoNetworkTimeoutError {}

/**
 * Gives up a transaction once the server would have ended it. The driver can wait for ever, as when a socket closes
 * while a command is being written to it.
 */
function withinItsTime<T>(
  session: ClientSession,
  { size = 1, onOutage }: Transacting,
  running: Promise<T>,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const mostMs = size * retryLimits.transactionMs;
    const giveUp = (): void => {
      const error = new Unanswered(`A database transaction did not end within ${mostMs} ms`);
      abandon(session);
      onOutage?.(error);
      reject(error);
    };
    const timer = setTimeout(giveUp, mostMs).unref();
    void running.then(resolve, reject).then(() => clearTimeout(timer));
  });
}

/** Runs `work` in a new database transaction, and aborts that unless `work` has committed it. */
export async function withoutCommit<T>(
  store: Store,
  work: (session: ClientSession) => Promise<T>,
  options: Transacting = {},
): Promise<T> {
  // A transaction that began while the client was closing would stay open on the server, with its locks, for a minute.
  if (!isOpen(store)) throw new NotConnectedError("The connection to MongoDB is closed.");
  const session = options.session ?? store.client.startSession();
  const run = async (): Promise<T> => {
    try {
      if (options.about && store.topology === "sharded") await catchUp(store, session, options.about);
      session.startTransaction(transactionOptions(store, options.w));
      return await work(session);
    } catch (error) {
      if (isOutage(error)) options.onOutage?.(error);
      throw error;
    } finally {
      // This is awaited for the same reason: the process might otherwise exit first.
      if (session.inTransaction()) await session.abortTransaction().catch(ignore);
      if (!options.session) await session.endSession().catch(ignore);
    }
  };
  return withinItsTime(session, options, run());
}

/** Runs `work` in a new database transaction, and commits it. */
export function transact<T>(
  store: Store,
  work: (session: ClientSession) => Promise<T>,
  options: Transacting = {},
): Promise<T> {
  let isCommitting = false;
  const workAndCommit = async (session: ClientSession): Promise<T> => {
    const result = await work(session);
    isCommitting = true;
    await commit(store, session, options);
    return result;
  };
  // A failover undoes writes on one shard only, so there none may rest on what a majority lacks.
  const how = store.topology === "sharded" ? { ...options, w: "majority" as const } : options;
  return withoutCommit(store, workAndCommit, how).catch((cause: unknown) => {
    throw isCommitting && cause instanceof Unanswered ? new UnknownOutcome(cause) : cause;
  });
}
