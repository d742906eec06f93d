// Follows the attempts of the driver's `withTransaction`, which `connection.transaction` and `mongoTransaction` use too.
//
// When an attempt fails, parts of its callback may still be running. A write that they make later gets the same session
// as the next attempt, so it would be stored twice, or outside any transaction. Only its async context tells it apart.
import { AsyncLocalStorage } from "node:async_hooks";
import type { ClientSession, mongo } from "mongoose";
import { CallersTransaction } from "./callers-transaction.js";
import { CODE, hasCode, TRANSIENT } from "./failures.js";
import type { Store } from "./store.js";

interface Attempt {
  transaction: CallersTransaction;
  /** Whether the callback has ended, and `withTransaction` has not succeeded with it. */
  isOver: boolean;
}

const attempts = new AsyncLocalStorage<Attempt>();

/** The transaction of the attempt on `session` that the running code was left behind by, if any. */
export function transactionLeftBehind(session: ClientSession): CallersTransaction | undefined {
  const attempt = attempts.getStore();
  return attempt?.isOver && attempt.transaction.session === session ? attempt.transaction : undefined;
}

export function wrapWithTransaction(prototype: ClientSession): void {
  const original = prototype.withTransaction;
  prototype.withTransaction = async function <T>(
    this: ClientSession,
    work: (session: ClientSession) => Promise<T>,
    options?: mongo.TransactionOptions,
  ): Promise<T> {
    let attempt: Attempt | undefined;
    /** Set once the app's first command and the ledger's have both tried to start the transaction. */
    let startOn: Store | undefined;
    const noteFailure = (error: unknown): never => {
      const { store } = attempt!.transaction;
      if (store && !startOn && hasCode(error, CODE.conflictingOperation)) {
        (error as mongo.MongoError).addErrorLabel(TRANSIENT);
        startOn = store;
      }
      throw error;
    };
    const runAttempt = (session: ClientSession): Promise<T> => {
      const current: Attempt = { transaction: CallersTransaction.openOn(session), isOver: false };
      attempt = current;
      const run = (): Promise<T> => attempts.run(current, work, session);
      const result = startOn ? startOn.journals.findOne({ _id: "" }, { session }).then(run) : run();
      // The driver refuses a callback that returns no promise.
      if (typeof result?.then !== "function") return result;
      return Promise.resolve(result)
        .catch(noteFailure)
        .finally(() => (current.isOver = true));
    };
    const result = (await original.call(this, runAttempt, options)) as T;
    if (attempt) attempt.isOver = false;
    return result;
  };
}
