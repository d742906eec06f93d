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
export {
  BalanceLimitError,
  BookConstructorError,
  CommitUnknownError,
  ConsistencyError,
  DefinitionError,
  HoldClosedError,
  HoldNotFoundError,
  IdempotencyConflictError,
  InvalidAccountPathLengthError,
  InvalidInputError,
  JournalAlreadyVoidedError,
  JournalNotFoundError,
  MediciError,
  NotConnectedError,
  ReplicaSetRequiredError,
  SumOverflowError,
  TransactionError,
  UnknownAccountError,
} from "./values/errors/index.js";

export type { ExtrasOf, JournalOf, QueryOf, RowOf } from "./infer/of.js";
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
export type { Problem, ProblemKind, VerifyReport } from "./reading/verify/problems.js";

// A consumer that emits declarations has to be able to name whatever a call returns.
export type { TypedBook } from "./book/typed-book.js";
export type { TypedEntry } from "./book/typed-entry.js";
export type { AccountDefinition, BookClass, CommitAll, Ledger, Models, MongoTransaction } from "./book/typed-ledger.js";
export type { MediciBook } from "./book/medici.js";
export type {
  AccountNode,
  BalanceSheet,
  Hold,
  IncomeStatement,
  Journal,
  JournalMethods,
  Section,
  Statement,
  TrialBalance,
} from "./book/results.js";
export type { Operators, Refused } from "./infer/arguments.js";
