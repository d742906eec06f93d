import type { ClientSession } from "mongoose";
import type { QueriedAccount } from "../infer/accounts.js";
import type {
  DateInput,
  IdInput,
  Others,
  QueryKeys,
  RowQuery,
  SumQuery,
  Needing,
  Omissible,
} from "../infer/arguments.js";
import type { Shaped } from "../infer/of.js";
import type { Flatten } from "../infer/plain.js";
import type { CurrencyField, JournalRow, Populatable, PopulatedRow } from "../infer/rows.js";
import type { Shape } from "../infer/shape.js";
import type { VerifyReport } from "../reading/verify/problems.js";
import type { TypedEntry } from "./typed-entry.js";
import type { CommitOptions, ProgressOptions, ReadOptions } from "./options.js";
import type { BalanceSheet, Hold, IncomeStatement, Journal, Statement, TrialBalance } from "./results.js";

type Populating<P> = ReadOptions & { populate?: readonly P[] | undefined };
type Paging = { perPage?: number | undefined; page?: number | undefined };
type Ordering = { order?: "desc" | "asc" | undefined };
type Resuming = { after?: string | null | undefined };

/** Like `NoInfer`, but leaves no trace in the result. */
type Explicit<T> = [T][T extends unknown ? 0 : never];

/** A report's query may be left out, unless it has a currency to name. */
type NeedsQuery<S extends Shape> = Needing<keyof CurrencyField<S>, unknown>;

/**
 * One set of accounts. Making a book stores nothing, and any number of objects may stand for the same one.
 *
 * @example
 * const main = new Book("Main");
 */
export interface TypedBook<S extends Shape> extends Shaped<S> {
  readonly name: string;
  readonly precision: number;
  readonly maxAccountPath: number;
  readonly balanceSnapshotSec: number;
  readonly expireBalanceSnapshotSec: number;

  /**
   * Starts an entry, dated now unless `date` is given.
   *
   * @example
   * await book.entry("Rent", "2026-01-31").debit("Expenses:Rent", 900).credit("Assets:Cash", 900).commit();
   */
  entry(memo: string, date?: DateInput | null, originalJournal?: IdInput | null): TypedEntry<S>;

  /**
   * Credits minus debits, and the number of lines. An asset's balance is therefore negative.
   *
   * @example
   * const { balance, notes } = await book.balance({ account: "Income", end_date: new Date() });
   */
  balance<X = {}>(
    query: SumQuery<S> & QueryKeys<X, S>,
    options?: ReadOptions,
  ): Promise<{ balance: S["amount"]; notes: number }>;

  /**
   * Lines, newest first. The type argument `T` is only for programs written for Medici.
   *
   * @example
   * const { results, total } = await book.ledger({ account: "Income", perPage: 50, page: 2 }, ["_journal"]);
   */
  ledger<T = never, X = Others<S>, P extends Populatable<S> = never>(
    query: RowQuery<S> & Paging & QueryKeys<X, S, keyof Paging>,
    options?: Populating<P> | readonly P[],
  ): Promise<{ results: ([T] extends [never] ? PopulatedRow<S, P> : Explicit<T>)[]; total: number }>;

  /**
   * Flags an entry as void and posts its reversal, which it resolves to.
   *
   * @example
   * await book.void(journal._id, "Entered twice");
   */
  void(id: IdInput, reason?: string | null, options?: CommitOptions, useOriginalDate?: boolean): Promise<Journal<S>>;

  /**
   * Every account that has a line, and their ancestors, sorted.
   *
   * @example
   * await book.listAccounts(); // ["Assets", "Assets:Cash", "Income"]
   */
  listAccounts(options?: ReadOptions): Promise<string[]>;

  /**
   * Makes every other database transaction that locks one of these accounts conflict with the session's.
   *
   * @example
   * await mongoTransaction((session) => book.writelockAccounts(["Wallets:42"], { session }));
   */
  writelockAccounts(accounts: readonly string[], options: { session: ClientSession | undefined }): Promise<this>;

  /**
   * Audits the whole book, in constant memory and without writing to it. It lists `maxProblems` (10,000) at most.
   *
   * @example
   * const { ok, problems } = await book.verify();
   */
  verify(options?: ProgressOptions & { maxProblems?: number | undefined }): Promise<VerifyReport>;

  /**
   * Recomputes everything that is derived from the lines. Call it after editing or deleting any by hand.
   *
   * @example
   * await book.rebuild();
   */
  rebuild(options?: ProgressOptions): Promise<void>;

  /**
   * An account's balance on its normal side, what open holds would take from it, and the rest.
   *
   * @example
   * const { posted, held, available } = await book.available({ account: "Wallets:42" });
   */
  available(
    query: { account: QueriedAccount<S["account"]> } & CurrencyField<S>,
    options?: ReadOptions,
  ): Promise<{ posted: S["amount"]; held: S["amount"]; available: S["amount"] }>;

  /**
   * Posts a hold, once: whole, or `amount` of it if it has two lines. The rest is freed.
   *
   * @example
   * await book.capture(hold._id, { amount: 40 });
   */
  capture(
    id: IdInput,
    options?: Pick<CommitOptions, "session"> & { amount?: number | string | undefined },
  ): Promise<Journal<S>>;

  /**
   * Frees a hold without posting it. Releasing it again does nothing.
   *
   * @example
   * await book.release(hold._id);
   */
  release(id: IdInput, options?: Pick<CommitOptions, "session">): Promise<Hold<S>>;

  /**
   * The holds that are open and have not expired, oldest first.
   *
   * @example
   * const holds = await book.listHolds({ account: "Wallets:42" });
   */
  listHolds(
    query?: Pick<RowQuery<S>, ("account" | keyof CurrencyField<S>) & keyof RowQuery<S>>,
    options?: ReadOptions,
  ): Promise<Hold<S>[]>;

  /**
   * One page of lines, newest first by default. A late page costs no more than the first.
   *
   * @example
   * const first = await book.page({ account: "Income" }, { limit: 50 });
   * if (first.next) await book.page({ account: "Income" }, { limit: 50, after: first.next });
   */
  page<X = {}, P extends Populatable<S> = never>(
    query: RowQuery<S> & QueryKeys<X, S>,
    options: { limit: number } & Resuming & Ordering & Populating<P>,
  ): Promise<{ results: PopulatedRow<S, P>[]; next: string | null }>;

  /**
   * Every matching line, in constant memory.
   *
   * @example
   * for await (const row of book.stream({ account: "Income" }, { order: "asc" })) console.log(row.memo);
   */
  stream<X = {}, P extends Populatable<S> = never>(
    query: RowQuery<S> & QueryKeys<X, S>,
    options?: Ordering & Populating<P>,
  ): AsyncIterable<PopulatedRow<S, P>>;

  /**
   * A journal with its lines, or `null`.
   *
   * @example
   * const lines = (await book.journal(journal._id))?.lines;
   */
  journal<P extends Populatable<S> = never>(
    id: IdInput,
    options?: Populating<P>,
  ): Promise<Flatten<JournalRow<S> & { lines: PopulatedRow<S, P>[] }> | null>;

  /**
   * Lines, oldest first, each with its running balance. Without a `limit` it returns them all.
   *
   * @example
   * const { opening, lines, closing } = await book.statement({ account: "Wallets:42", start_date: "2026-01-01" });
   */
  statement<X = {}>(
    query: SumQuery<S> & QueryKeys<X, S>,
    options?: { limit?: number | undefined } & Resuming & ReadOptions,
  ): Promise<Statement<S>>;

  /**
   * Debits and credits per account. Accounts deeper than `depth` count in their ancestor's row.
   *
   * @example
   * const { rows, debit, credit } = await book.trialBalance({ end_date: new Date() }, { depth: 2 });
   */
  trialBalance<X>(
    query: (SumQuery<S> & QueryKeys<X, S>) | Omissible<keyof CurrencyField<S>>,
    options?: { depth?: number | undefined } & ReadOptions,
  ): Promise<TrialBalance<S["amount"]>>;
  trialBalance(this: NeedsQuery<S>): Promise<TrialBalance<S["amount"]>>;

  /**
   * Assets, liabilities and equity, with earnings to date. The ledger must declare `accounts`.
   *
   * @example
   * const { assets, liabilities, equity } = await book.balanceSheet({ end_date: new Date() });
   */
  balanceSheet<X>(
    query: (SumQuery<S> & QueryKeys<X, S>) | Omissible<keyof CurrencyField<S>>,
    options?: ReadOptions,
  ): Promise<BalanceSheet<S["amount"]>>;
  balanceSheet(this: NeedsQuery<S>): Promise<BalanceSheet<S["amount"]>>;

  /**
   * Income and expenses. The ledger must declare `accounts`.
   *
   * @example
   * const { netIncome } = await book.incomeStatement({ start_date: "2026-01-01" });
   */
  incomeStatement<X>(
    query: (SumQuery<S> & QueryKeys<X, S>) | Omissible<keyof CurrencyField<S>>,
    options?: ReadOptions,
  ): Promise<IncomeStatement<S["amount"]>>;
  incomeStatement(this: NeedsQuery<S>): Promise<IncomeStatement<S["amount"]>>;
}
