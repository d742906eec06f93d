// The errors that Medici does not have.
import { MediciError, recogniseAcrossBuilds } from "./base.js";
import { show } from "./show.js";

export const HOW_TO_GET_A_REPLICA_SET =
  'One server is enough for a replica set: start mongod with "--replSet rs0" and run rs.initiate() once.';

/** An argument is refused, as in `entry.debit("Assets", "12abc")`. `field` says which, and `value` what it was. */
export class InvalidInputError extends MediciError {
  override name: string = "InvalidInputError";
  constructor(
    readonly field: string,
    readonly value: unknown,
    reason: string,
    options?: { cause?: unknown },
  ) {
    super(`Invalid ${field} ${show(value)}: ${reason}.`, 400, options);
  }
}

/** A ledger's definition is refused, as in `defineLedger({ currencies: { USD: -1 } })`. */
export class DefinitionError extends MediciError {
  override name: string = "DefinitionError";
  constructor(
    readonly field: string,
    readonly value: unknown,
    reason: string,
    options?: { cause?: unknown },
  ) {
    super(`Invalid ledger definition: ${field} ${show(value)} ${reason}.`, 400, options);
  }
}

/** The ledger's connection did not open within Mongoose's `bufferTimeoutMS`. Call `mongoose.connect(uri)`. */
export class NotConnectedError extends MediciError {
  override name: string = "NotConnectedError";
  constructor(message: string) {
    super(message, 503);
  }
}

/** A `feature` that needs database transactions, such as `commitAll`, was used on a standalone server. */
export class ReplicaSetRequiredError extends MediciError {
  override name: string = "ReplicaSetRequiredError";
  constructor(readonly feature: string) {
    super(`${feature} needs a replica set, and this server is standalone. ${HOW_TO_GET_A_REPLICA_SET}`, 501);
  }
}

/** The write is stored whole or not at all, but which is unknown. Repeat it: the same entry, or the same key. */
export class CommitUnknownError extends MediciError {
  override name: string = "CommitUnknownError";
  /** The first of `journals`. */
  readonly journal: string;
  constructor(
    /** The ids that the journals (or the hold) have if they were stored. */
    readonly journals: string[],
    options?: { cause?: unknown },
  ) {
    super(
      `It is unknown whether ${journals.join(", ")} was stored. To settle it, repeat the call with the same entry or idempotency key.`,
      503,
      options,
    );
    this.journal = journals[0] ?? "";
  }
}

/** The database transaction that a call was made in ended before the call did. Nothing of the call is stored. */
export class TransactionEndedError extends MediciError {
  override name: string = "TransactionEndedError";
  constructor(options?: { cause?: unknown }) {
    super(
      "The database transaction that this call belongs to has ended, so nothing of the call is stored. Await every call before the transaction ends, or give it { session: null } to run it outside.",
      500,
      options,
    );
  }
}

/** A write was refused because `maxWaiting` others were waiting, as after `defineLedger({ maxWaiting: 10_000 })`. */
export class LedgerBusyError extends MediciError {
  override name: string = "LedgerBusyError";
  constructor(readonly maxWaiting: number) {
    super(`The ledger already has its maxWaiting of ${maxWaiting} writes waiting. Try again later.`, 503);
  }
}

/** `commit({ idempotencyKey })` reused a `key` for other content. `journal` is what the key first stored. */
export class IdempotencyConflictError extends MediciError {
  override name: string = "IdempotencyConflictError";
  constructor(
    readonly key: string,
    readonly journal: string,
  ) {
    super(
      `Idempotency key ${show(key)} was already used for ${journal}, with other content. A date or an expiresAt that is given counts as content, so a repeat must give the same one.`,
      409,
    );
  }
}

/** An `account` is not in the ledger's chart, as in `entry.debit("Assets:Csah", 1)`. */
export class UnknownAccountError extends MediciError {
  override name: string = "UnknownAccountError";
  constructor(readonly account: string) {
    super(`Account ${show(account)} is not declared in this ledger's accounts.`, 400);
  }
}

/** A write would take `account` past its `min` or `max`. Amounts are numbers or text, as in the ledger's results. */
export class BalanceLimitError extends MediciError {
  override name: string = "BalanceLimitError";
  constructor(
    readonly account: string,
    readonly currency: string | undefined,
    /** Which bound it is. */
    readonly limit: "min" | "max",
    readonly bound: number | string,
    /** The balance that would have resulted, on the account's normal side and with open holds counted. */
    readonly balance: number | string,
  ) {
    const amount = currency === undefined ? balance : `${balance} ${currency}`;
    const side = limit === "min" ? "below" : "above";
    super(`Account ${show(account)} would come to ${amount}, ${side} its ${limit} of ${bound}.`, 409);
  }
}

/** A write would take more out of `account` than its `cap` for the `period` allows, as with `caps: { day: 100 }`. */
export class CapExceededError extends MediciError {
  override name: string = "CapExceededError";
  constructor(
    readonly account: string,
    readonly currency: string | undefined,
    readonly period: "day" | "week" | "month" | "year",
    readonly cap: number | string,
    /** What was used before this write, with open holds counted. */
    readonly used: number | string,
    dateOutside?: Date,
  ) {
    const amount = currency === undefined ? cap : `${cap} ${currency}`;
    const reason = dateOutside
      ? `so money cannot leave it on ${dateOutside.toISOString()}, which is outside the current ${period}`
      : `and this write would pass it: ${used} is already used`;
    super(`Account ${show(account)} has a cap of ${amount} a ${period}, ${reason}.`, 409);
  }
}

/** An `account`'s `status` forbids the write, or it cannot be closed yet: `book.setAccount(account, { status })`. */
export class AccountStatusError extends MediciError {
  override name: string = "AccountStatusError";
  constructor(
    readonly account: string,
    readonly status: "open" | "frozen" | "closed",
    reason: string = `is ${status}, so ${status === "frozen" ? "nothing may leave it" : "nothing may move in it"}`,
  ) {
    super(`Account ${show(account)} ${reason}.`, 409);
  }
}

/** `book.refund(id, { amount })`, or a void, would give back an `amount` of `journal` that is more than is `left`. */
export class RefundExceededError extends MediciError {
  override name: string = "RefundExceededError";
  constructor(
    readonly journal: string,
    readonly amount: number | string,
    readonly left: number | string,
    remedy: string = "",
  ) {
    super(`Journal ${journal} cannot give back ${amount}: after its refunds, ${left} is left. ${remedy}`.trim(), 409);
  }
}

/** A write's `date` lies in a period that `book.close(through)` has closed. Date it later, or reopen the period. */
export class PeriodClosedError extends MediciError {
  override name: string = "PeriodClosedError";
  constructor(
    readonly date: Date,
    readonly through: Date,
  ) {
    super(`The book is closed through ${through.toISOString()}, so nothing can be dated ${date.toISOString()}.`, 409);
  }
}

/** The server's history no longer reaches back to the `cursor` in `book.watch({ after: cursor })`. */
export class CursorExpiredError extends MediciError {
  override name: string = "CursorExpiredError";
  constructor(
    readonly cursor: string,
    options?: { cause?: unknown },
  ) {
    super(
      `The server cannot resume from cursor ${show(cursor)}. Catch up with journals(), and watch from now.`,
      410,
      options,
    );
  }
}

/** `book.capture(id)` or `book.release(id)` named a `hold` that the book does not have. */
export class HoldNotFoundError extends MediciError {
  override name: string = "HoldNotFoundError";
  constructor(readonly hold: string) {
    super(`Hold ${hold} could not be found.`, 404);
  }
}

/** `book.capture(id)` or `book.release(id)` came too late: `status` says what became of the `hold`. */
export class HoldClosedError extends MediciError {
  override name: string = "HoldClosedError";
  constructor(
    readonly hold: string,
    readonly status: "captured" | "released" | "expired",
  ) {
    super(`Hold ${hold} is already ${status}.`, 409);
  }
}

/** A `sum` has outgrown the 34 digits that MongoDB adds exactly. Sum a shorter period. */
export class SumOverflowError extends MediciError {
  override name: string = "SumOverflowError";
  constructor(readonly sum: string) {
    super(`A sum of about ${sum} needs more than 34 digits, so it may not be exact. Sum fewer lines at a time.`, 500);
  }
}

recogniseAcrossBuilds({
  InvalidInputError,
  DefinitionError,
  NotConnectedError,
  ReplicaSetRequiredError,
  CommitUnknownError,
  TransactionEndedError,
  LedgerBusyError,
  IdempotencyConflictError,
  UnknownAccountError,
  BalanceLimitError,
  CapExceededError,
  AccountStatusError,
  RefundExceededError,
  PeriodClosedError,
  CursorExpiredError,
  HoldNotFoundError,
  HoldClosedError,
  SumOverflowError,
});
