export { defineLedger } from "./book/ledger.js";
export {
  Book,
  Book as book,
  Book as default,
  commitAll,
  Entry,
  initModels,
  models,
  mongoTransaction,
  setJournalSchema,
  setLockSchema,
  setTransactionSchema,
  syncIndexes,
} from "./book/default-ledger.js";
export { isRepeat } from "./book/repeats.js";
export { allocate } from "./values/amounts/allocate.js";
export { isLedgerError, type LedgerError } from "./values/errors/guard.js";
export {
  AccountStatusError,
  BalanceLimitError,
  BookConstructorError,
  CapExceededError,
  CommitUnknownError,
  ConsistencyError,
  CursorExpiredError,
  DefinitionError,
  HoldClosedError,
  HoldNotFoundError,
  IdempotencyConflictError,
  InvalidAccountPathLengthError,
  InvalidInputError,
  JournalAlreadyVoidedError,
  JournalNotFoundError,
  LedgerBusyError,
  MediciError,
  NotConnectedError,
  PeriodClosedError,
  RefundExceededError,
  ReplicaSetRequiredError,
  SumOverflowError,
  TransactionEndedError,
  TransactionError,
  UnknownAccountError,
  type ValidationIssue,
} from "./values/errors/index.js";

export type { AccountOf, CurrencyOf, ExtrasOf, HoldOf, JournalOf, QueryOf, RowOf, RowQueryOf } from "./infer/of.js";
export type { BookOf, EntryOf } from "./book/typed-book.js";
export type { IJournal, ITransaction } from "./infer/core.js";
export type {
  BookOptions,
  CommitOptions,
  HoldOptions,
  ProgressOptions,
  ReadOptions,
  ReadOptions as IOptions,
} from "./book/options.js";
export type { IAnyObject, IBalanceQuery, IFilterQuery, IPaginationQuery, TJournalDocument } from "./book/medici.js";
export type { Problem, ProblemKind, VerifyReport } from "./infer/problems.js";
export type * from "./book/nameable.js";
