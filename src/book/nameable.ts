// A consumer that emits declarations has to be able to name whatever it can get hold of: a result, a method, a class.
// These are exported for that alone. Programs should use the helper types, such as `RowOf`, instead.
export type { AccountId, AnyAccount, AnySegment, Expand, IdsFor, PatternIn } from "../infer/accounts.js";
export type { DateInput, IdInput, Match, OneOrMore, Operators, RowQuery } from "../infer/arguments.js";
export type { Available, CappedPeriods, CapsOf, Noting } from "../infer/caps.js";
export type {
  JournalFields,
  JournalQuery,
  LineExtras,
  Query,
  Refused,
  Needing,
  ReplacedExtras,
  ReplacedFields,
} from "../infer/checks.js";
export type {
  AccountFaults,
  CheckedMeta,
  FieldFaults,
  JournalNames,
  Lenient,
  LineNames,
  NamesIn,
  OwnNames,
} from "../infer/faults.js";
export type { CheckedFields, LineSoFar, WithCallbacks } from "../infer/hints.js";
export type { BareListing, Listing, UnsureIn } from "../infer/lists.js";
export type { CheckedPeriod, GroupRow } from "../infer/groups.js";
export type { Json, StoredBinary, StoredLong, StoredUUID } from "../infer/plain.js";
export type { RefModel, UnknownDocument } from "../infer/refs.js";
export type * from "../infer/results.js";
export type { CoreHeldRow, CoreRow, JournalRow, PopulatedRow, Row } from "../infer/rows.js";
export type {
  Declared,
  DefaultShape,
  Defined,
  MediciShape,
  MetaSchema,
  Shape,
  WithJournal,
  WithLines,
} from "../infer/shape.js";
export type { OneForEach } from "../values/tuples.js";
export type { MediciBook, MediciBookClass, MediciCommitAll, MediciEntry, MediciEntryClass } from "./medici.js";
export type {
  AdjustOptions,
  CaptureOptions,
  Grouping,
  OutsideRecord,
  Paging,
  Valuing,
  RowOptions,
  Populating,
  HoldPaging,
  RefundByAmount,
  RefundedLine,
  RefundForms,
  RefundOptions,
  Replacing,
  Sharing,
  TermsInput,
  VerifyOptions,
  VoidOptions,
  WatchOptions,
} from "./options.js";
export type { TypedBook } from "./typed-book.js";
export type { TransferAccounts, TypedEntry } from "./typed-entry.js";
export type { Committed, Journal, JournalMethods } from "./typed-journal.js";
export type * from "./typed-ledger.js";
