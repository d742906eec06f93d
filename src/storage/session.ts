// Decides, at the moment of a call, which session and which database transaction it belongs to.
import type { ClientSession, Connection, mongo } from "mongoose";
import { InvalidInputError, warnOnce } from "../values/errors/index.js";
import type { Layout } from "../schemas/layout.js";
import { traced } from "../values/tracing.js";
import { leftOverFrom, withOwnHandles, wrapWithTransaction } from "./attempts.js";
import { CallersTransaction, clientOf, wrapEndings } from "./callers-transaction.js";
import { internalsOf } from "./connection.js";
import { prepareSnapshot } from "./shards/callers-snapshot.js";
import { catchUpOnLines } from "./shards/catch-up.js";
import type { Store } from "./store.js";
import { ignore } from "./turns.js";

interface Ambient {
  transactionAsyncLocalStorage?: { getStore(): { session?: ClientSession } | undefined };
}

const wrapped = new WeakSet<ClientSession>();

/** Lets the ledger see the transactions of a connection's driver begin and end. It must come before the first of them. */
export function followTransactions(connection: Connection): void {
  const { prototype } = internalsOf(connection).base.mongo.ClientSession;
  if (wrapped.has(prototype)) return;
  wrapped.add(prototype);
  wrapEndings(prototype);
  wrapWithTransaction(prototype);
}

/** Mongoose's record of the ambient transaction. Each attempt at a transaction has a new one. */
function ambientOf(connection: Connection): { session?: ClientSession } | undefined {
  return (internalsOf(connection).base as Ambient).transactionAsyncLocalStorage?.getStore();
}

/** Runs the app's `work` in a transaction that the driver retries. This is `mongoTransaction`. */
export function transactForApp<T>(
  store: Store,
  work: (session: ClientSession) => Promise<T>,
  options: mongo.TransactionOptions,
): Promise<T> {
  const { connection } = store.layout;
  const attempt = withOwnHandles((session) => {
    const ambient = ambientOf(connection);
    if (ambient) ambient.session = session;
    return store.topology === "sharded" ? catchUpOnLines(store, session).then(() => work(session)) : work(session);
  });
  return connection.transaction(store.canPinSessions ? attempt : work, options);
}

/** A session that is pinned to the transaction of a call that is made now, if that belongs to one. */
export function pinnedNow(session: ClientSession, kind: "read" | "write"): ClientSession | undefined {
  const leftOver = kind === "write" ? leftOverFrom(session) : undefined;
  return (leftOver ?? (session.inTransaction() ? CallersTransaction.latestOn(session) : undefined))?.pinned;
}

/** A timer or a worker keeps the ambient session of the transaction that started it. Its later calls run by themselves. */
function ambientSessionFor(layout: Layout, kind: "read" | "write"): ClientSession | undefined {
  const session = ambientOf(layout.connection)?.session;
  if (!session) return undefined;
  const pinned = session.hasEnded ? undefined : pinnedNow(session, kind);
  const { isAborted, isRetry } = CallersTransaction.latestOn(session);
  if (!pinned && kind === "write" && (isAborted || isRetry)) {
    const message =
      "Code that was started in a transaction has made a write after that transaction was aborted or retried, and has ended. The write is stored by itself. If that is meant, give it { session: null }. If not, give it the transaction's session, or make it sooner.";
    warnOnce(layout, "AFTER_ABORT", message);
  }
  return pinned;
}

/**
 * The session of a call: the one given, or that of Mongoose's ambient transaction. `null` opts out. It is pinned if the
 * call belongs to a transaction. Call this before any `await`.
 */
export function sessionFor(layout: Layout, given: unknown, kind: "read" | "write"): ClientSession | undefined {
  if (given === null) return undefined;
  if (given === undefined) return ambientSessionFor(layout, kind);
  const session = given as ClientSession;
  if (typeof session.inTransaction !== "function")
    throw new InvalidInputError("session", given, "expected a ClientSession");
  return pinnedNow(session, kind) ?? session;
}

export function isCallersTransaction(session: ClientSession | undefined): boolean {
  return CallersTransaction.of(session) !== undefined;
}

/**
 * Runs some commands of a call, in their turn if the call is in a caller's transaction. They are about `books`, and
 * `reads` says whether their result depends on what those have stored.
 */
export function inTurn<T>(
  store: Store,
  session: ClientSession | undefined,
  commands: () => Promise<T>,
  books?: readonly string[],
  reads: boolean = true,
): Promise<T> {
  const transaction = CallersTransaction.of(session);
  if (!transaction) return commands();
  if (!books || store.topology !== "sharded") return transaction.inTurn(store, commands);
  return transaction.inTurn(store, commands, () => prepareSnapshot(store, transaction, { books, reads }));
}

/**
 * Runs and traces a public call. `prepare` checks its options, and may throw. A caller's transaction does not commit
 * until the call has settled.
 */
export function publicCall<Prepared extends { session: ClientSession | undefined }, T>(
  name: string,
  book: string | undefined,
  prepare: () => Prepared,
  work: (prepared: Prepared) => Promise<T>,
): Promise<T> {
  let transaction: CallersTransaction | undefined;
  const running = traced(name, book, () => {
    try {
      const prepared = prepare();
      transaction = CallersTransaction.of(prepared.session);
      return work(prepared);
    } catch (error) {
      return Promise.reject(error);
    }
  });
  if (!transaction) return running;
  const result: Promise<T> = transaction.include(running).catch((error: unknown) => {
    // The app has often stopped awaiting such a call, and an unhandled rejection would end its process.
    if (transaction!.isDoomedBy(error)) result.catch(ignore);
    throw error;
  });
  return result;
}

/** Makes what `session` does next come after all that `earlier` has seen. */
export function orderAfter(session: ClientSession, earlier: ClientSession): void {
  if (earlier.clusterTime?.signature) session.advanceClusterTime(earlier.clusterTime);
  if (earlier.operationTime) session.advanceOperationTime(earlier.operationTime);
}

/**
 * The session for a read to use, and a function to call when it is done. The app may start a transaction on an idle
 * session at any moment. So the read gets a session of its own, which keeps the causal order of the app's.
 */
export function sessionForReading(given: ClientSession | undefined): [ClientSession | undefined, () => Promise<void>] {
  if (!given || isCallersTransaction(given) || given.snapshotEnabled || given.hasEnded) return [given, async () => {}];
  const own = clientOf(given).startSession({ causalConsistency: given.supports.causalConsistency });
  orderAfter(own, given);
  const end = (): Promise<void> => {
    orderAfter(given, own);
    return own.endSession().catch(ignore);
  };
  return [own, end];
}
