// The errors that Medici has, with its constructors, messages and codes.
import { MediciError, recogniseAcrossBuilds } from "./base.js";

/** A book's name or one of its options is invalid, as in `new Book("Main", { precision: -1 })`. */
export class BookConstructorError extends MediciError {
  override name: string = "BookConstructorError";
  constructor(
    message: string,
    code: number = 400,
    readonly value?: unknown,
  ) {
    super(message, code);
  }
}

/** An account has more segments than the book's `maxAccountPath`, as in `entry.debit("A:B:C:D", 1)`. */
export class InvalidAccountPathLengthError extends MediciError {
  override name: string = "InvalidAccountPathLengthError";
  constructor(
    message: string,
    code: number = 400,
    readonly account?: string,
  ) {
    super(message, code);
  }
}

/** `book.void(id)` named a journal that is void already. */
export class JournalAlreadyVoidedError extends MediciError {
  override name: string = "JournalAlreadyVoidedError";
  constructor(
    message: string = "Journal already voided.",
    code: number = 400,
    readonly journal?: string,
  ) {
    super(message, code);
  }
}

/** `book.void(id)` named a journal that the book does not have. */
export class JournalNotFoundError extends MediciError {
  override name: string = "JournalNotFoundError";
  constructor(
    message: string = "Journal could not be found.",
    code: number = 403,
    readonly journal?: string,
  ) {
    super(message, code);
  }
}

/** One value that failed validation, such as `{ path: ["place", "zip"], message: "Too short", line: 0 }`. */
export interface ValidationIssue {
  /** The keys that lead to it in the extras, or in the argument of `set`. */
  path: (string | number)[];
  message: string;
  /** The index of its line. An issue of the journal has none. */
  line?: number;
}

/** An entry was not stored: it does not balance (by `total`), failed validation, or the server refused it. */
export class TransactionError extends MediciError {
  override name: string = "TransactionError";
  /** What is wrong with each value, if the entry failed validation. */
  declare issues?: ValidationIssue[];
  constructor(
    message: string,
    public total: number,
    code: number = 400,
    options?: { cause?: unknown },
  ) {
    super(message, code, options);
  }
}

/** Stored data is damaged in a way that stops the call. `book.verify()` says where. */
export class ConsistencyError extends MediciError {
  override name: string = "ConsistencyError";
  constructor(
    message: string = "medici ledge consistency harmed",
    code: number = 400,
    readonly journal?: string,
  ) {
    super(message, code);
  }
}

recogniseAcrossBuilds({
  BookConstructorError,
  InvalidAccountPathLengthError,
  JournalAlreadyVoidedError,
  JournalNotFoundError,
  TransactionError,
  ConsistencyError,
});

/** Medici's wording for an entry that failed validation or that the server refused. */
export function notSaved(cause: unknown, reason?: string): TransactionError {
  const text = reason ?? (cause instanceof Error ? cause.message : String(cause));
  return new TransactionError(`Failure to save journal: ${text}`, 0, 400, { cause });
}

/** The same for an entry that failed validation. Without `issues`, the app's own code threw, and named no value. */
export function notValid(cause: unknown, issues?: ValidationIssue[], reason?: string): TransactionError {
  const message = cause instanceof Error ? cause.message : String(cause);
  return Object.assign(notSaved(cause, reason), { issues: issues ?? [{ path: [], message }] });
}
