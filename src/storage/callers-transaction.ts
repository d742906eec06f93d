// Keeps the ledger's calls inside the database transaction that they were made in, and keeps them whole.
//
// A session outlives its transactions. If one promise in a `Promise.all` rejects, the app aborts and may start again,
// while the ledger's other calls are still running. The driver would send their next commands in the new transaction,
// or in none. Two things prevent that:
//
// 1. Calls use a *pinned* session, which says that it has ended as soon as their transaction has. The driver checks
//    that at the last moment, as it puts a command on a connection.
// 2. The driver's `commitTransaction` is wrapped, so that it waits for the calls. Otherwise an app that does not await
//    one could commit between an entry's lines and its journal.
//
// Both use parts of the driver that it does not document, and no other file does.
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import mongoose, { type ClientSession, type mongo } from "mongoose";
import { DefinitionError, TransactionEndedError } from "../values/errors/index.js";
import { hasLabel, isOutage, TRANSIENT } from "./failures.js";
import type { Store } from "./store.js";
import { Turns, waitAtMost } from "./turns.js";

/** The longest that any wait in this file lasts without progress, since the app may be what is stuck. Tests shorten it. */
export const sessionLimits = { waitForAppMs: 5_000 };

interface DriverSession {
  client: mongo.MongoClient;
  /** A new object for each transaction. */
  transaction: { isActive: boolean; isStarting: boolean; options: { readConcern?: { level?: string } } };
  /** Drops to 0 when the transaction's first command is sent. */
  txnNumberIncrement: number;
}

function asDriverSession(session: ClientSession): DriverSession {
  return session as unknown as DriverSession;
}

export function clientOf(session: ClientSession): mongo.MongoClient {
  return asDriverSession(session).client;
}

/** An object that stands for the session's latest transaction, and for no other. */
export function transactionOn(session: ClientSession): object | undefined {
  return asDriverSession(session).transaction;
}

/** Makes the driver refuse every further command on a session of the ledger's own, without waiting for the server. */
export function abandon(session: ClientSession): void {
  session.hasEnded = true;
}

/** The session as it is now. A late reply to one of its commands cannot change a later transaction's state either. */
function pinnedTo(session: ClientSession, hasEnded: () => boolean): ClientSession {
  const { transaction } = asDriverSession(session);
  return new Proxy(session, {
    get: (target, key) =>
      key === "hasEnded" ? hasEnded() : key === "transaction" ? transaction : Reflect.get(target, key),
  });
}

/** Whether this driver refuses a command whose pinned session ends just after the call. If so, nothing is sent. */
export async function canPinSessions(client: mongo.MongoClient, db: mongo.Db): Promise<boolean> {
  const session = client.startSession();
  let hasEnded = false;
  try {
    if (asDriverSession(session).transaction?.isActive !== false) return false;
    const pinned = pinnedTo(session, () => hasEnded);
    const sending = db.command({ ping: 1 }, { session: pinned, readPreference: "primaryPreferred" });
    hasEnded = true;
    await sending;
    return false;
  } catch (error) {
    if (isOutage(error)) throw error;
    return (error as Error).name === "MongoExpiredSessionError";
  } finally {
    await session.endSession();
  }
}

const byDriversTransaction = new WeakMap<object, CallersTransaction>();
const byPinnedSession = new WeakMap<ClientSession, CallersTransaction>();

/** One database transaction of the app's, and the ledger's calls in it. */
export class CallersTransaction {
  /** The session for the calls to use. */
  readonly pinned: ClientSession;
  /** The store of the latest call, if there has been one. */
  store: Store | undefined;
  /** Whether `withTransaction` started it because an earlier attempt had failed. */
  isRetry: boolean = false;
  /** Whether `withTransaction` runs it, and so starts it again after a transient error. */
  willBeRetried: boolean = false;
  /** Whether a call needs the read concern "snapshot". The next attempt then starts with that. */
  needsSnapshot: boolean = false;
  /** Whether it has edited lines, and so has an edit stamp that nobody else can see yet. */
  hasRenewedStamp: boolean = false;
  private readonly transaction: DriverSession["transaction"];
  private readonly turns = new Turns();
  private readonly calls = new Set<Promise<unknown>>();
  private ending: "commit" | "abort" | undefined;
  private halfWritten: { cause: unknown } | undefined;
  private readonly afterCommit: (() => Promise<unknown> | undefined)[] = [];

  /** The transaction that is open on an app's session, or else the last that was. */
  static latestOn(session: ClientSession): CallersTransaction {
    return byDriversTransaction.get(asDriverSession(session).transaction) ?? new CallersTransaction(session);
  }

  /** The transaction that a pinned session belongs to. Any other session has none. */
  static of(session: ClientSession | undefined): CallersTransaction | undefined {
    return session && byPinnedSession.get(session);
  }

  private constructor(readonly session: ClientSession) {
    this.transaction = asDriverSession(session).transaction ?? {};
    this.pinned = pinnedTo(session, () => this.hasEnded);
    byDriversTransaction.set(this.transaction, this);
    byPinnedSession.set(this.pinned, this);
  }

  private get hasEnded(): boolean {
    return this.isAborted || !this.transaction.isActive || this.session.hasEnded;
  }

  get isAborted(): boolean {
    return this.ending === "abort";
  }

  /** Whether none of its commands has been sent yet. */
  get isUnsent(): boolean {
    return this.transaction.isStarting && asDriverSession(this.session).txnNumberIncrement > 0;
  }

  get isSnapshot(): boolean {
    return this.transaction.options.readConcern?.level === "snapshot";
  }

  /** Gives it the read concern "snapshot", and says whether that was still possible. */
  askForSnapshot(): boolean {
    this.needsSnapshot = true;
    if (this.isUnsent) this.transaction.options.readConcern = { level: "snapshot" };
    return this.isSnapshot;
  }

  /** Whether the app will hear from the transaction itself that it failed, as it does if a call meets `error`. */
  isDoomedBy(error: unknown): boolean {
    return this.isAborted || this.halfWritten !== undefined || hasLabel(error, TRANSIENT);
  }

  /** Makes a commit wait for `call`. */
  include<T>(call: Promise<T>): Promise<T> {
    this.calls.add(call);
    return call.finally(() => this.calls.delete(call));
  }

  /**
   * The same as `whileOpen`, but one call at a time, so that none sees another half done. No code of the app's may run in it.
   * `prepare` runs first in the turn, and sends nothing on the session.
   */
  inTurn<T>(store: Store, commands: () => Promise<T>, prepare?: () => Promise<void>): Promise<T> {
    this.store = store;
    return this.turns.take(async () => {
      if (!store.canPinSessions) {
        const reason = "has a MongoDB driver with which the ledger cannot keep a call inside your transaction";
        throw new DefinitionError("the connection of Mongoose", mongoose.version, reason);
      }
      if (prepare) await this.whileOpen(prepare);
      if (this.transaction.isStarting) await this.letAppStart();
      return this.whileOpen(commands);
    });
  }

  /** Runs commands on the pinned session, and throws if the transaction has ended before they have. */
  async whileOpen<T>(commands: () => Promise<T>): Promise<T> {
    if (this.ending || this.hasEnded) throw new TransactionEndedError();
    const result = await commands().catch((cause: unknown) => {
      throw this.hasEnded ? new TransactionEndedError({ cause }) : cause;
    });
    if (this.hasEnded) throw new TransactionEndedError();
    return result;
  }

  /**
   * Lets a command that the app has begun beside this call go first, and waits for its reply. Until that reply, driver 7
   * marks every command as the one that starts the transaction, and the server refuses a second such command.
   */
  private async letAppStart(): Promise<void> {
    await nextTurn();
    const deadline = performance.now() + sessionLimits.waitForAppMs;
    const isOnItsWay = (): boolean => this.transaction.isStarting && !this.isUnsent;
    while (isOnItsWay() && !this.hasEnded && performance.now() < deadline) await sleep(1);
  }

  /** Records that a call failed with an error of the driver's, perhaps between two of its commands. The transaction can then no longer commit. */
  spoil(cause: unknown): void {
    this.halfWritten ??= { cause };
  }

  /** Makes a successful commit wait for `task` before it resolves. */
  whenCommitted(task: () => Promise<unknown> | undefined): void {
    this.afterCommit.push(task);
  }

  /** Waits for the calls made so far. One that is stuck in the app's own code has written nothing, and is left out. */
  private async waitForCalls(): Promise<void> {
    let waiting = [...this.calls];
    while (waiting.length > 0) {
      await waitAtMost(sessionLimits.waitForAppMs, Promise.allSettled(waiting));
      const left = waiting.filter((call) => this.calls.has(call));
      const isStuck = left.length === waiting.length && !this.turns.isBusy;
      waiting = isStuck ? [] : left;
    }
  }

  async commit(send: () => Promise<void>): Promise<void> {
    if (this.calls.size > 0) await this.waitForCalls();
    this.ending ??= "commit";
    if (this.turns.isBusy) await this.turns.take(async () => undefined);
    if (this.halfWritten && !this.hasEnded) await this.session.abortTransaction();
    // By now the session may be in another transaction, which `send` would commit.
    if (this.isAborted || asDriverSession(this.session).transaction !== this.transaction) {
      const message = "The transaction has been aborted, so it cannot be committed.";
      const error = Object.assign(new mongoose.mongo.MongoTransactionError(message), this.halfWritten);
      // The server gives this label to the commit of a transaction that an error has ended.
      if (this.halfWritten) error.addErrorLabel(TRANSIENT);
      throw error;
    }
    await send();
    for (const task of this.afterCommit) await task();
  }

  async abort(send: () => Promise<void>): Promise<void> {
    this.ending = "abort";
    // The call that has the turn stops after its current command. If that is the transaction's first, an abort could
    // come before it, and the server would then keep its locks for a minute.
    if (this.turns.isBusy) {
      await waitAtMost(
        sessionLimits.waitForAppMs,
        this.turns.take(async () => undefined),
      );
      if (!this.transaction.isActive) return;
    }
    return send();
  }
}

/**
 * Wraps the two methods that end a transaction, for all sessions of one driver. Wrapping only the sessions that the
 * ledger is given would be too late for a call that is made while the commit is already on its way.
 */
export function wrapEndings(prototype: ClientSession): void {
  for (const ending of ["commit", "abort"] as const) {
    const original = prototype[`${ending}Transaction`];
    prototype[`${ending}Transaction`] = function (this: ClientSession, ...args: []): Promise<void> {
      const send = (): Promise<void> => original.apply(this, args);
      return this.inTransaction() ? CallersTransaction.latestOn(this)[ending](send) : send();
    };
  }
}
