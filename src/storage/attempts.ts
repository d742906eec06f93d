// Transactions that are retried: by the driver's `withTransaction`, and so by `connection.transaction` and
// `mongoTransaction` too.
//
// When an attempt fails, part of its callback may still be running, and may make a write later. The retry makes the
// same write, so the late one must not be stored. This file says which writes are known to be such leftovers.
import mongoose, { type ClientSession, type mongo } from "mongoose";
import { TransactionEndedError } from "../values/errors/index.js";
import { CallersTransaction, transactionOn } from "./callers-transaction.js";
import { CODE, hasCode, TRANSIENT } from "./failures.js";
import type { Store } from "./store.js";

/** The driver's transactions whose callback has ended, while `withTransaction` has not. */
const betweenAttempts = new WeakSet<object>();
/** The handles of the attempts of `mongoTransaction` whose callback has ended. */
const spentHandles = new WeakMap<ClientSession, CallersTransaction>();

/** If a write that is made now is left over from an attempt: that attempt's transaction. */
export function leftOverFrom(session: ClientSession): CallersTransaction | undefined {
  const isBetween = betweenAttempts.has(transactionOn(session) ?? session);
  return spentHandles.get(session) ?? (isBetween ? CallersTransaction.latestOn(session) : undefined);
}

/** Gives each attempt at `work` its own handle on the session, so that its writes are known even during the next one. */
export function withOwnHandles<T>(
  work: (session: ClientSession) => Promise<T>,
): (session: ClientSession) => Promise<T> {
  const spent: ClientSession[] = [];
  let tellsApart = true;
  return async (session) => {
    const transaction = CallersTransaction.latestOn(session);
    const handle = new Proxy(session, {});
    try {
      return await work(handle);
    } catch (cause) {
      if (!tellsApart || spent.length === 0 || !(cause instanceof TransactionEndedError) || !session.inTransaction())
        throw cause;
      // This attempt awaited a write with an earlier one's handle, as a document keeps it. So that was no leftover.
      tellsApart = false;
      for (const each of spent) spentHandles.delete(each);
      const retry = new mongoose.mongo.MongoError("The attempt used the session of an earlier one.", { cause });
      retry.addErrorLabel(TRANSIENT);
      throw retry;
    } finally {
      spent.push(handle);
      if (tellsApart) spentHandles.set(handle, transaction);
    }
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
    let last: object | undefined;
    let previous: CallersTransaction | undefined;
    let startsOn: Store | undefined;
    const attempt = (session: ClientSession): Promise<T> => {
      const transaction = CallersTransaction.latestOn(session);
      transaction.isRetry = previous !== undefined;
      transaction.willBeRetried = true;
      if (previous?.needsSnapshot) transaction.askForSnapshot();
      previous = transaction;
      const current = (last = transactionOn(session) ?? session);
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
    return (original.call(this, attempt, options) as Promise<T>).finally(() => last && betweenAttempts.delete(last));
  };
}
