// Transactions that are retried: by the driver's `withTransaction`, and so by `connection.transaction` and
// `mongoTransaction` too.
//
// When an attempt fails, part of its callback may still be running, and may make a write later. The retry makes the
// same write, so the late one must not be stored. This file says which writes are known to be such leftovers.
import type { ClientSession, mongo } from "mongoose";
import { CallersTransaction, transactionOn } from "./callers-transaction.js";
import { CODE, hasCode, TRANSIENT } from "./failures.js";
import type { Store } from "./store.js";

/** Where a call gets its session from: the session itself, or Mongoose's record of the ambient one. */
type Source = object;

/** The driver's transactions whose callback has ended, while `withTransaction` has not. */
const betweenAttempts = new WeakSet<object>();
/** The sources that `mongoTransaction` gave to attempts which have since been retried. */
const retried = new WeakMap<Source, CallersTransaction>();

/** If a write that is made now is left over from an attempt: that attempt's transaction. */
export function leftOverFrom(session: ClientSession, source: Source): CallersTransaction | undefined {
  const isBetween = betweenAttempts.has(transactionOn(session) ?? session);
  return retried.get(source) ?? (isBetween ? CallersTransaction.latestOn(session) : undefined);
}

/** Gives each attempt at `work` its own handle on the session, so that its writes are known even during the next one. */
export function withOwnSources<T>(
  work: (session: ClientSession) => Promise<T>,
  ambientSource: () => Source | undefined,
): (session: ClientSession) => Promise<T> {
  let last: { transaction: CallersTransaction; sources: Source[] } | undefined;
  return (session) => {
    for (const source of last?.sources ?? []) retried.set(source, last!.transaction);
    const handle = new Proxy(session, {});
    last = { transaction: CallersTransaction.latestOn(session), sources: [handle, ambientSource() ?? handle] };
    return work(handle);
  };
}

/**
 * Wraps `withTransaction`, to mark the time between attempts.
 *
 * It also retries one more error. On driver 7, a command of the app's that is sent during the ledger's first command
 * tries to start the transaction again, which the server refuses. The retry starts it with a read, before the callback.
 */
export function wrapWithTransaction(prototype: ClientSession): void {
  const original = prototype.withTransaction;
  prototype.withTransaction = function <T>(
    this: ClientSession,
    work: (session: ClientSession) => Promise<T>,
    options?: mongo.TransactionOptions,
  ): Promise<T> {
    let last: object = this;
    let startsOn: Store | undefined;
    const attempt = (session: ClientSession): Promise<T> => {
      const current = (last = transactionOn(session) ?? session);
      const transaction = CallersTransaction.latestOn(session);
      const result = startsOn
        ? startsOn.journals.findOne({ _id: "" }, { session }).then(() => work(session))
        : work(session);
      // The driver refuses a callback that returns no promise.
      if (typeof result?.then !== "function") return result;
      const retryIfStartedTwice = (error: unknown): never => {
        if (transaction.store && !startsOn && hasCode(error, CODE.conflictingOperation)) {
          (error as mongo.MongoError).addErrorLabel(TRANSIENT);
          startsOn = transaction.store;
        }
        throw error;
      };
      return Promise.resolve(result)
        .catch(retryIfStartedTwice)
        .finally(() => betweenAttempts.add(current));
    };
    return (original.call(this, attempt, options) as Promise<T>).finally(() => betweenAttempts.delete(last));
  };
}
