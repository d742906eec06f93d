import { MediciError } from "./base.js";
import type {
  AccountStatusError,
  BalanceLimitError,
  CapExceededError,
  CommitUnknownError,
  CursorExpiredError,
  DefinitionError,
  HoldClosedError,
  HoldNotFoundError,
  IdempotencyConflictError,
  InvalidInputError,
  LedgerBusyError,
  NotConnectedError,
  PeriodClosedError,
  RefundExceededError,
  ReplicaSetRequiredError,
  SumOverflowError,
  TransactionEndedError,
  UnknownAccountError,
} from "./ledger.js";
import type {
  BookConstructorError,
  ConsistencyError,
  InvalidAccountPathLengthError,
  JournalAlreadyVoidedError,
  JournalNotFoundError,
  TransactionError,
} from "./medici.js";

interface ErrorsByName {
  AccountStatusError: AccountStatusError;
  BalanceLimitError: BalanceLimitError;
  BookConstructorError: BookConstructorError;
  CapExceededError: CapExceededError;
  CommitUnknownError: CommitUnknownError;
  ConsistencyError: ConsistencyError;
  CursorExpiredError: CursorExpiredError;
  DefinitionError: DefinitionError;
  HoldClosedError: HoldClosedError;
  HoldNotFoundError: HoldNotFoundError;
  IdempotencyConflictError: IdempotencyConflictError;
  InvalidAccountPathLengthError: InvalidAccountPathLengthError;
  InvalidInputError: InvalidInputError;
  JournalAlreadyVoidedError: JournalAlreadyVoidedError;
  JournalNotFoundError: JournalNotFoundError;
  LedgerBusyError: LedgerBusyError;
  NotConnectedError: NotConnectedError;
  PeriodClosedError: PeriodClosedError;
  RefundExceededError: RefundExceededError;
  ReplicaSetRequiredError: ReplicaSetRequiredError;
  SumOverflowError: SumOverflowError;
  TransactionEndedError: TransactionEndedError;
  TransactionError: TransactionError;
  UnknownAccountError: UnknownAccountError;
}

/** Any error of this library's. Its `name` says which: `error.name === "BalanceLimitError" && error.balance`. */
export type LedgerError = { [Name in keyof ErrorsByName]: ErrorsByName[Name] & { name: Name } }[keyof ErrorsByName];

/**
 * Whether a value is an error of this library's. Its `name` then narrows it to one class.
 *
 * @example
 * if (isLedgerError(error) && error.name === "BalanceLimitError") console.log(error.account, error.balance);
 */
export function isLedgerError(error: unknown): error is LedgerError {
  return error instanceof MediciError;
}
