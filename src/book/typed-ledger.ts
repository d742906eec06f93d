import type { ClientSession, Connection, Model, mongo, Types } from "mongoose";
import type { Expand } from "../infer/accounts.js";
import type { RowFields } from "../infer/definition.js";
import type { Shaped } from "../infer/of.js";
import type { Explicit } from "../infer/plain.js";
import type { JournalRow, Row } from "../infer/rows.js";
import type { MetaSchema, Shape, WithJournal, WithLines } from "../infer/shape.js";
import type { AccountType } from "../schemas/chart.js";
import type { lockDefinition } from "../schemas/lock.js";
import type { BookOptions, BoundInput, CommitOptions } from "./options.js";
import type { TypedBook } from "./typed-book.js";
import type { TypedEntry } from "./typed-entry.js";
import type { Journal } from "./typed-journal.js";

/** One account, or one pattern of accounts, in a chart: `{ type: "liability", min: 0 }`. */
export interface AccountDefinition<Currency extends string = never> {
  type: AccountType;
  /** Bounds on the balance of each matching account, on its normal side and per currency. */
  min?: BoundInput<Currency>;
  max?: BoundInput<Currency>;
  /** Whether the bounds also hold at an entry's date and at every later one, and not only for the sum of all dates. */
  atEveryDate?: boolean;
  /** Lets an account without a bound have terms of its own, such as being frozen. */
  controlled?: boolean;
}

/** The argument of `defineLedger`. Every key is optional. */
export interface Definition<Lines, Journals, Meta, Refs, Amounts, Currency extends string, Account extends string> {
  /** Default `mongoose.connection`. */
  connection?: Connection;
  /** Starts the collections' names. Default `"medici"`. */
  prefix?: string;
  /** The fields that lines add, as a Mongoose schema definition. */
  transaction?: Lines;
  /** The fields that journals add. */
  journal?: Journals;
  /** A zod object schema, or a union of them, for every other key of a line. */
  meta?: Meta;
  /** The models that `ref`s name, for typed `populate`. */
  refs?: Refs;
  /** `"string"` stores Decimal128 and returns decimal text. Default `"number"`. */
  amounts?: Amounts;
  /** Each currency's decimal places. */
  currencies?: Record<Currency, number>;
  /** The accounts that may be posted to. `*` stands for one segment. */
  accounts?: Record<Account, AccountDefinition<Explicit<Currency> & string>>;
  /** Makes calendar text, such as `"2026-09"`, mean whole periods in this zone: `"Europe/Berlin"`. */
  timeZone?: string;
  /** Lets `book.close()` close periods. Every write then checks for one. */
  closing?: boolean;
}

/** A ledger's `Book` class: `new Book("Main", { precision: 2 })`. */
export interface BookClass<S extends Shape> extends Shaped<S> {
  new (name: string, options?: BookOptions): TypedBook<S>;
}

/** A Mongoose model of documents `T`, under a name that keeps declarations short. */
export interface LedgerModel<T> extends Model<T> {}

/** A ledger's Mongoose models, as in `models.Transaction.countDocuments()`. They return values as stored. */
export interface Models<S extends Shape> {
  readonly Transaction: LedgerModel<
    S["amount"] extends string
      ? Omit<Row<S>, "credit" | "debit"> & Record<"credit" | "debit", Types.Decimal128>
      : Row<S>
  >;
  readonly Journal: LedgerModel<JournalRow<S>>;
  readonly Lock: LedgerModel<RowFields<typeof lockDefinition>>;
}

/** The type of `commitAll`. */
export type CommitAll<S extends Shape> = (
  entries: readonly TypedEntry<S>[],
  options?: CommitOptions,
) => Promise<Journal<S>[]>;

/** The type of `mongoTransaction`. */
export type MongoTransaction = <T = unknown>(
  work: (session: ClientSession) => Promise<T>,
  options?: mongo.TransactionOptions,
) => Promise<T>;

/** The type of `isAccount`. */
export type IsAccount<S extends Shape> = (text: unknown) => text is Expand<S["account"]>;

/** The type of `setTransactionSchema`. */
export type SetTransactionSchema<S extends Shape> = <
  const Lines extends object,
  Meta extends MetaSchema | undefined = undefined,
>(
  definitionOrSchema: Lines,
  collection?: string,
  options?: { meta?: Meta; defaultIndexes?: boolean },
) => Ledger<WithLines<S, Lines, Meta>>;

/** The type of `setJournalSchema`. */
export type SetJournalSchema<S extends Shape> = <const Journals extends object>(
  definitionOrSchema: Journals,
  collection?: string,
) => Ledger<WithJournal<S, Journals>>;

/** A typed ledger: `const { Book, commitAll } = defineLedger({ … })`. Its functions may be taken off it. */
export interface Ledger<S extends Shape> extends Shaped<S> {
  Book: BookClass<S>;
  models: Models<S>;

  /**
   * Whether some text names an account that may be posted to. It makes text from a row or a request usable as one.
   *
   * @example
   * if (isAccount(row.accounts)) entry.debit(row.accounts, 5);
   */
  isAccount: IsAccount<S>;

  /**
   * Stores all of the entries or none, across the books of this ledger.
   *
   * @example
   * const [first, second] = await commitAll([entry, otherEntry]);
   */
  commitAll: CommitAll<S>;

  /**
   * Runs `work` in a database transaction, again after a conflict, and resolves to its result.
   *
   * @example
   * const stored = await mongoTransaction((session) => entry.commit({ session }));
   */
  mongoTransaction: MongoTransaction;

  /**
   * Makes collections and indexes as far as `autoCreate` and `autoIndex` allow, and waits for them.
   *
   * @example
   * await initModels();
   */
  initModels: () => Promise<void>;

  /**
   * Makes every collection and index, and drops indexes that neither the schemas nor Medici declare.
   *
   * @example
   * await syncIndexes();
   */
  syncIndexes: (options?: { background?: boolean }) => Promise<void>;

  /**
   * Replaces the custom fields and meta schema of lines, for books already made too, and returns the ledger typed.
   *
   * @example
   * const { Book } = setTransactionSchema({ channel: String } as const);
   */
  setTransactionSchema: SetTransactionSchema<S>;

  /**
   * Replaces the custom fields of journals, and returns the ledger typed.
   *
   * @example
   * const { Book } = setJournalSchema({ invoice: String } as const);
   */
  setJournalSchema: SetJournalSchema<S>;
}
