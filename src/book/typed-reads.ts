import type { QueriedAccount } from "../infer/accounts.js";
import type { IdInput, RowQuery } from "../infer/arguments.js";
import type { Available } from "../infer/caps.js";
import type { JournalQuery, Needing, Query } from "../infer/checks.js";
import type { CheckedPeriod, GroupKey, GroupRow } from "../infer/groups.js";
import type { BareListing, Listing, UnsureIn } from "../infer/lists.js";
import type {
  BalanceSheetWith,
  IncomeStatement,
  JournalWithLines,
  Page,
  Reconciliation,
  Rows,
  Statement,
  TrialBalance,
  TrialBalanceWith,
  WatchedEntry,
} from "../infer/results.js";
import type { CurrencyField, Populatable, PopulatableWithJournal, PopulatedRow } from "../infer/rows.js";
import type { Shape } from "../infer/shape.js";
import type {
  Grouping,
  OutsideRecord,
  Paging,
  Populating,
  ReadOptions,
  RowOptions,
  Valuing,
  WatchOptions,
} from "./options.js";

// This is not an interface, because an editor would then print the whole shape before each method's name.
/** The methods of a book that read. */
export type BookReads<S extends Shape> = {
  /**
   * Credits minus debits, and the number of lines. An asset's balance is therefore negative.
   *
   * @example
   * const { balance, notes } = await book.balance({ account: "Income", end_date: new Date() });
   */
  balance<Also = unknown, K extends PropertyKey = string, Seen extends 0 = never, Given = {}>(
    query: Query<K, Seen, S, "sum", Also, Given>,
    options?: ReadOptions,
  ): Promise<{ balance: S["amount"]; notes: number }>;

  /**
   * Sums by account, currency, custom fields or meta keys, and by period. They add up to `balance()` of the query.
   *
   * @example
   * const rows = await book.balances({ account: "Income" }, { by: ["channel"], every: "month" });
   */
  balances<
    K extends PropertyKey = string,
    Seen extends 0 = never,
    By extends GroupKey<S> = never,
    Every extends "day" | "week" | "month" | "quarter" | "year" | "fiscalQuarter" | "fiscalYear" | undefined =
      undefined,
    P extends Populatable<S> = never,
    Cumulative extends boolean | undefined = false,
    ByList = unknown,
    List = unknown,
  >(
    query: Query<K, Seen, S, "rows"> & ([Extract<By, "currency">] extends [never] ? CurrencyField<S> : unknown),
    options?: Grouping<By, P> &
      Listing<"by", ByList> &
      Listing<"populate", List> &
      (
        | { every: CheckedPeriod<S, Every>; cumulative?: Cumulative }
        | { every?: undefined; cumulative?: false | undefined }
      ) &
      ([P] extends [By] ? unknown : { populate: Needing<P, never> }),
  ): Promise<GroupRow<S, By, Every, P, Cumulative, UnsureIn<ByList, By>, UnsureIn<List, P>>[]>;

  /**
   * Lines, newest first. The type argument `T` is only for programs written for Medici.
   *
   * @example
   * const { results, total } = await book.ledger({ account: "Income", perPage: 50, page: 2 }, ["_journal"]);
   */
  ledger<
    T = never,
    Also = unknown,
    P extends Populatable<S> = never,
    K extends PropertyKey = string,
    Seen extends 0 = never,
    List = unknown,
    Bare extends readonly unknown[] = unknown[],
  >(
    query: Query<K, Seen, S, "paged", Also>,
    options?: RowOptions<P> & Listing<"populate", List> & BareListing<Bare>,
  ): Promise<Rows<S, P, T, UnsureIn<List, P> | UnsureIn<Bare, P>>>;

  /**
   * One page of lines, newest first by default. A late page costs no more than the first.
   *
   * @example
   * const first = await book.page({ account: "Income" }, { limit: 50 });
   * if (first.next) await book.page({ account: "Income" }, { limit: 50, after: first.next });
   */
  page<
    Also = unknown,
    P extends Populatable<S> = never,
    K extends PropertyKey = string,
    Seen extends 0 = never,
    List = unknown,
  >(
    query: Query<K, Seen, S, "rows", Also>,
    options: Paging & Populating<P> & Listing<"populate", List>,
  ): Promise<Page<PopulatedRow<S, P, UnsureIn<List, P>>>>;

  /**
   * Every matching line, in constant memory.
   *
   * @example
   * for await (const row of book.stream({ account: "Income" }, { order: "asc" })) console.log(row.memo);
   */
  stream<
    Also = unknown,
    P extends Populatable<S> = never,
    K extends PropertyKey = string,
    Seen extends 0 = never,
    List = unknown,
  >(
    query: Query<K, Seen, S, "rows", Also>,
    options?: Pick<Paging, "order"> & Populating<P> & Listing<"populate", List>,
  ): AsyncIterable<PopulatedRow<S, P, UnsureIn<List, P>>>;

  /**
   * A journal with its lines, or `null`. `populate` fills in refs of the lines and of the journal.
   *
   * @example
   * const lines = (await book.journal(journal._id))?.lines;
   */
  journal<P extends PopulatableWithJournal<S> = never, List = unknown>(
    id: IdInput,
    options?: Populating<P> & Listing<"populate", List>,
  ): Promise<JournalWithLines<S, P, UnsureIn<List, P>> | null>;

  /**
   * One page of journals with their lines, newest first by default.
   *
   * @example
   * const { results, next } = await book.journals({ invoice: "2026-001" }, { limit: 20 });
   */
  journals<
    K extends PropertyKey = string,
    Seen extends 0 = never,
    P extends PopulatableWithJournal<S> = never,
    List = unknown,
  >(
    query: JournalQuery<K, Seen, S>,
    options: Paging & Populating<P> & Listing<"populate", List>,
  ): Promise<Page<JournalWithLines<S, P, UnsureIn<List, P>>>>;

  /**
   * Each new entry, once and in commit order, from now or from a cursor.
   *
   * @example
   * for await (const { journal, lines, cursor } of book.watch({ after })) await deliver(journal, lines, cursor);
   */
  watch(options?: WatchOptions): AsyncIterable<WatchedEntry<S>>;

  /**
   * Every account that has a line, and their ancestors, sorted.
   *
   * @example
   * await book.listAccounts(); // ["Assets", "Assets:Cash", "Income"]
   */
  listAccounts(options?: ReadOptions): Promise<string[]>;

  /**
   * An account's balance on its normal side, what open holds would take from it, and the rest. With caps, also what is used and left of each.
   *
   * @example
   * const { posted, held, available } = await book.available({ account: "Wallets:42" });
   */
  available<Account extends QueriedAccount<S["account"]> = QueriedAccount<S["account"]>>(
    query: { account: Account } & CurrencyField<S>,
    options?: ReadOptions,
  ): Promise<Available<S, Account>>;

  /**
   * Lines, each with its running balance. They come oldest first, or with `order: "desc"` in the exact reverse. Without a `limit` it returns them all.
   *
   * @example
   * const { opening, lines, closing } = await book.statement({ account: "Wallets:42", start_date: "2026-01-01" });
   */
  statement<Also = unknown, K extends PropertyKey = string, Seen extends 0 = never, Given = {}>(
    query: Query<K, Seen, S, "sum", Also, Given>,
    options?: { limit?: number | undefined } & Omit<Paging, "limit">,
  ): Promise<Statement<S>>;

  /**
   * Debits and credits per account. Accounts deeper than `depth` count in their ancestor's row. `opening` adds each
   * account's opening and closing balance, and `value` shows all currencies in one.
   *
   * @example
   * const { rows, debit, credit } = await book.trialBalance({ end_date: new Date() }, { depth: 2 });
   */
  trialBalance<
    Also = unknown,
    K extends PropertyKey = string,
    Seen extends 0 = never,
    Given = {},
    Opening extends boolean | undefined = false,
  >(
    query: Query<K, Seen, S, "report", Also, Given>,
    options?: { depth?: number | undefined; opening?: Opening } & ReadOptions,
  ): Promise<TrialBalanceWith<S, Opening, false>>;
  trialBalance<K extends PropertyKey = string, Seen extends 0 = never, Opening extends boolean | undefined = false>(
    query: Query<K, Seen, S, "rows"> & { currency?: undefined },
    options: { depth?: number | undefined; opening?: Opening } & Valuing<S["currency"]>,
  ): Promise<TrialBalanceWith<S, Opening, true>>;
  trialBalance(this: Needing<keyof CurrencyField<S>, unknown>): Promise<TrialBalance<S["amount"]>>;

  /**
   * Assets, liabilities and equity, with earnings to date. The ledger must declare `accounts`.
   *
   * @example
   * const { assets, liabilities, equity } = await book.balanceSheet({ end_date: new Date() });
   */
  balanceSheet<Also = unknown, K extends PropertyKey = string, Seen extends 0 = never, Given = {}>(
    query: Query<K, Seen, S, "report", Also, Given>,
    options?: ReadOptions,
  ): Promise<BalanceSheetWith<S, false>>;
  balanceSheet<K extends PropertyKey = string, Seen extends 0 = never>(
    query: Query<K, Seen, S, "rows"> & { currency?: undefined },
    options: Valuing<S["currency"]>,
  ): Promise<BalanceSheetWith<S, true>>;
  balanceSheet(this: Needing<keyof CurrencyField<S>, unknown>): Promise<BalanceSheetWith<S, false>>;

  /**
   * Income and expenses. The ledger must declare `accounts`.
   *
   * @example
   * const { netIncome } = await book.incomeStatement({ start_date: "2026-01-01" });
   */
  incomeStatement<Also = unknown, K extends PropertyKey = string, Seen extends 0 = never, Given = {}>(
    query: Query<K, Seen, S, "report", Also, Given>,
    options?: ReadOptions,
  ): Promise<IncomeStatement<S["amount"]>>;
  incomeStatement<K extends PropertyKey = string, Seen extends 0 = never>(
    query: Query<K, Seen, S, "rows"> & { currency?: undefined },
    options: Valuing<S["currency"]>,
  ): Promise<IncomeStatement<S["amount"]>>;
  incomeStatement(this: Needing<keyof CurrencyField<S>, unknown>): Promise<IncomeStatement<S["amount"]>>;

  /**
   * Compares one account's lines with an outside list, by the sum of each reference. It writes nothing.
   *
   * @example
   * const { differences } = await book.reconcile({ account: "Assets:Stripe" }, payouts, { by: "_journal.charge" });
   */
  reconcile<K extends PropertyKey = string, Seen extends 0 = never>(
    query: Query<K, Seen, S, "sum"> & { account: QueriedAccount<S["account"]> },
    records: Iterable<OutsideRecord> | AsyncIterable<OutsideRecord>,
    options: { by: GroupKey<S> } & ReadOptions,
  ): Promise<Reconciliation<S["amount"]>>;

  /**
   * A query from text, cast by the schemas. It refuses operators, undeclared keys and bad values.
   *
   * @example
   * const query = await book.parseQuery(new URLSearchParams("account=Income&channel=web&channel=pos"));
   */
  parseQuery(params: URLSearchParams | Readonly<Record<string, unknown>>): Promise<RowQuery<S>>;

  /**
   * The MongoDB filter for a query, for a `find` or an `aggregate` of the app's own.
   *
   * @example
   * await models.Transaction.countDocuments(await book.filter({ account: "Income" }));
   */
  filter<K extends PropertyKey = string, Seen extends 0 = never>(
    query: Query<K, Seen, S, "rows">,
    options?: ReadOptions,
  ): Promise<{ book: string; [path: string]: unknown }>;
};
