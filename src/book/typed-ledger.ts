import type { ClientSession, Connection, Model, mongo, Types } from "mongoose";
import type { Expand, IdsFor, PatternIn, QueriedAccount } from "../infer/accounts.js";
import type { Refused } from "../infer/checks.js";
import type { RowFields } from "../infer/definition.js";
import type { CheckedMeta, NamesIn, OwnNames } from "../infer/faults.js";
import type { CheckedFields, LineSoFar, WithCallbacks } from "../infer/hints.js";
import type { Shaped } from "../infer/of.js";
import type { Explicit } from "../infer/plain.js";
import type { RefModel } from "../infer/refs.js";
import type { OneForEach } from "../values/tuples.js";
import type { JournalRow, Row } from "../infer/rows.js";
import type { MetaSchema, Shape, WithJournal, WithLines } from "../infer/shape.js";
import type { AccountType } from "../schemas/chart.js";
import type { lockDefinition } from "../schemas/lock.js";
import type { BookOptions, BoundInput, CapsInput, CommitOptions } from "./options.js";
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
  /** The most that may leave each matching account in a calendar period, as in `{ day: 100, month: 1000 }`. */
  caps?: CapsInput<Currency>;
  /** Whether each matching account counts as closed until `setAccount` opens it. */
  mustOpen?: boolean;
  /** Lets an account without a bound have terms of its own, such as being frozen. */
  controlled?: boolean;
}

/** The argument of `defineLedger`. Every key is optional. */
export interface Definition<
  Lines,
  Journals,
  Meta,
  Refs,
  Amounts,
  Currency extends string,
  Account extends string,
  YearStart = string | undefined,
  Later = never,
> {
  /** Default `mongoose.connection`. */
  connection?: Connection;
  /** Starts the collections' names. Default `"medici"`. */
  prefix?: string;
  /** The fields that lines add, as a Mongoose schema definition. */
  transaction?: Lines;
  /** The fields that journals add. */
  journal?: Journals;
  /** A zod object schema, or a union or an intersection of them, for every other key of a line. */
  meta?: Meta | Refused<"meta must be a zod 4 object. With zod 3.25, import z from 'zod/v4'">;
  /** The fields and meta keys that old entries lack, such as `["channel", "_journal.invoice"]`. They are optional on rows. */
  addedLater?: readonly Later[];
  /** The models that `ref`s name, for typed `populate`. */
  refs?: Refs;
  /** `"string"` stores Decimal128 and returns decimal strings. Default `"number"`. */
  amounts?: Amounts;
  /** Each currency's decimal places. */
  currencies?: Record<Currency, number>;
  /** The accounts that may be posted to. `*` stands for one segment. */
  accounts?: Record<Account, AccountDefinition<Explicit<Currency> & string>>;
  /** Makes calendar text, such as `"2026-09"`, mean whole periods in this zone: `"Europe/Berlin"`. */
  timeZone?: string;
  /** The month and the day that the fiscal year starts on, up to the 28th: `"04-06"`. */
  fiscalYearStart?: YearStart;
  /** Lets `book.close()` close periods. Every write then checks for one. */
  closing?: boolean;
  /** With `false`, `debit` and `credit` refuse an amount below zero. Default `true`. */
  negativeAmounts?: boolean;
  /** The most writes without a session that may be unsettled at once. One more throws `LedgerBusyError`. Default no limit. */
  maxWaiting?: number | undefined;
}

/** A ledger's `Book` class: `new Book("Main", { precision: 2 })`. */
export interface BookClass<S extends Shape> extends Shaped<S> {
  /**
   * Makes a book. It stores nothing.
   *
   * @example
   * const main = new Book("Main", { precision: 2 });
   */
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

/**
 * The type of `commitAll`.
 *
 * @inline
 */
export type CommitAll<S extends Shape> = <Entries extends readonly TypedEntry<S>[] = readonly TypedEntry<S>[]>(
  entries: Entries,
  options?: CommitOptions,
) => Promise<OneForEach<Entries, Journal<S>>>;

/**
 * The type of `mongoTransaction`.
 *
 * @inline
 */
export type MongoTransaction = <T = unknown>(
  work: (session: ClientSession) => Promise<T>,
  options?: mongo.TransactionOptions,
) => Promise<T>;

/**
 * The type of `isAccount`. The last signature is the one that `list.filter(isAccount)` uses.
 *
 * @inline
 */
export interface IsAccount<S extends Shape> {
  (text: unknown, options: { ancestors: true }): text is QueriedAccount<S["account"]>;
  (text: unknown, options: { ancestors?: false | undefined }): text is Expand<S["account"]>;
  (text: unknown): text is Expand<S["account"]>;
}

/**
 * The type of `accountName`.
 *
 * @inline
 */
export type AccountName<S extends Shape> = <Pattern extends PatternIn<S["account"]>>(
  pattern: Pattern,
  ...ids: IdsFor<Pattern>
) => Expand<Pattern>;

/**
 * The type of `isCurrency`.
 *
 * @inline
 */
export type IsCurrency<S extends Shape> = (text: unknown) => text is S["currency"];

/**
 * The type of `parseAmount`.
 *
 * @inline
 */
export type ParseAmount<S extends Shape> = (
  value: unknown,
  ...currency: [S["currency"]] extends [never] ? [] : [currency: S["currency"]]
) => S["amount"];

/**
 * The type of `setTransactionSchema`.
 *
 * @inline
 */
export type SetTransactionSchema<S extends Shape> = <
  const Lines extends object = {},
  Meta extends MetaSchema | undefined = undefined,
  Refs extends Record<string, RefModel> = {},
  Later extends NamesIn<Lines, Types, Meta> = never,
  Types = unknown,
>(
  definitionOrSchema: CheckedFields<Lines, OwnNames<S["currency"]>, Refs, WithCallbacks<Types, LineSoFar>>,
  collection?: string,
  options?: {
    meta?:
      | CheckedMeta<Meta, Lines, S["currency"]>
      | Refused<"meta must be a zod 4 object. With zod 3.25, import z from 'zod/v4'">;
    refs?: Refs;
    addedLater?: readonly Later[];
    defaultIndexes?: boolean;
  },
) => Ledger<WithLines<S, Lines, Meta, Refs, Later>>;

/**
 * The type of `setJournalSchema`.
 *
 * @inline
 */
export type SetJournalSchema<S extends Shape> = <
  const Journals extends object = {},
  Refs extends Record<string, RefModel> = {},
  Later extends NamesIn<Journals, Types> | `_journal.${NamesIn<Journals, Types>}` = never,
  Types = unknown,
>(
  definitionOrSchema: CheckedFields<Journals, {}, Refs, WithCallbacks<Types>>,
  collection?: string,
  options?: { refs?: Refs; addedLater?: readonly Later[] },
) => Ledger<WithJournal<S, Journals, Refs, Later>>;

/** A typed ledger: `const { Book, commitAll } = defineLedger({ … })`. Its functions can be destructured. */
export interface Ledger<S extends Shape> extends Shaped<S> {
  /** The class of its books: `new Book("Main", { precision: 2 })`. */
  Book: BookClass<S>;
  /** Its Mongoose models: `Transaction` for lines, `Journal` and `Lock`. */
  models: Models<S>;

  /** The decimal places of each declared currency: `currencies.USD`. */
  readonly currencies: { readonly [Code in S["currency"]]: number };

  /**
   * Whether some text is a declared currency.
   *
   * @example
   * if (isCurrency(body.currency)) await book.balance({ account: "Income", currency: body.currency });
   */
  isCurrency: IsCurrency<S>;

  /**
   * Whether some text names an account that may be posted to, or with `ancestors` one that a query may name.
   *
   * @example
   * if (isAccount(row.accounts)) entry.debit(row.accounts, 5);
   * if (isAccount(group.key.account, { ancestors: true })) await book.balance({ account: group.key.account });
   */
  isAccount: IsAccount<S>;

  /**
   * The name of an account, from its pattern and one id for each `*`. It refuses an id that would name another account.
   *
   * @example
   * entry.credit(accountName("Wallets:*", user._id), 5);
   */
  accountName: AccountName<S>;

  /**
   * Reads an amount from a request. It throws `InvalidInputError` unless that is above zero and within the currency's places.
   *
   * @example
   * const amount = parseAmount(body.amount, "USD"); // "12.50"
   */
  parseAmount: ParseAmount<S>;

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
