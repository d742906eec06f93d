import type { ClientSession } from "mongoose";
import type { PostedAccount } from "../infer/accounts.js";
import type { DateInput, IdInput, RowQuery } from "../infer/arguments.js";
import type { CappedPeriods } from "../infer/caps.js";
import type { Query } from "../infer/checks.js";
import type { Shaped, ShapeOf } from "../infer/of.js";
import type { Flatten } from "../infer/plain.js";
import type { VerifyReport } from "../infer/problems.js";
import type { AccountTerms, Closing, FoundHold, Hold, Page, Refundable } from "../infer/results.js";
import type { CurrencyField } from "../infer/rows.js";
import type { Shape } from "../infer/shape.js";
import type {
  AdjustOptions,
  CapturedLines,
  CaptureOptions,
  CommitOptions,
  ProgressOptions,
  ReadOptions,
  HoldPaging,
  RefundByAmount,
  RefundForms,
  Replacing,
  Sharing,
  TermsInput,
  VerifyOptions,
  VoidOptions,
} from "./options.js";
import type { TypedEntry } from "./typed-entry.js";
import type { Journal } from "./typed-journal.js";
import type { BookReads } from "./typed-reads.js";

/** A ledger's book: `function report(book: BookOf<typeof ledger>)`. */
export type BookOf<L extends Shaped> = TypedBook<ShapeOf<L>>;

/** A ledger's entry: `function addFee(entry: EntryOf<typeof ledger>)`. */
export type EntryOf<L extends Shaped> = TypedEntry<ShapeOf<L>>;

/**
 * One set of accounts. Making a book stores nothing, and any number of objects may stand for the same one.
 *
 * @example
 * const main = new Book("Main");
 */
export interface TypedBook<S extends Shape> extends Shaped<S>, BookReads<S> {
  readonly name: string;
  /** This and the next three are the options that the book was made with, or their defaults. */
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
   * Flags an entry as void and posts its reversal, which it resolves to.
   *
   * @example
   * await book.void(journal._id, "Entered twice");
   */
  void(
    id: IdInput,
    reason?: string | null,
    options?: VoidOptions & Replacing<S>,
    useOriginalDate?: boolean,
  ): Promise<Journal<S>>;

  /**
   * Reverses part of an entry of one currency, and resolves to the new journal. It takes an `amount`, chosen `lines`
   * or `all` that is left.
   *
   * @example
   * await book.refund(sale._id, { amount: 25, of: "Bank", reason: "One item returned" });
   */
  refund<Unused extends 0 = never>(
    id: IdInput,
    options: [Unused] extends [never] ? RefundForms<S> : RefundByAmount,
  ): Promise<Journal<S>>;

  /**
   * What is left to refund of an entry, in all and of each line. It is zero for one that cannot be refunded.
   *
   * @example
   * const { amount, lines } = await book.refundable(sale._id);
   */
  refundable(id: IdInput, options?: ReadOptions): Promise<Refundable<S["amount"]>>;

  /**
   * Posts a hold: whole, `amount` of it shared over its lines, or chosen `lines`. The rest is freed, unless `final` is false.
   *
   * @example
   * await book.capture(hold._id, { amount: 40 });
   */
  capture(id: IdInput, options?: CaptureOptions & CapturedLines<S> & Sharing<S> & Replacing<S>): Promise<Journal<S>>;

  /**
   * Raises or lowers what is still held, within the limits, or moves the expiry.
   *
   * @example
   * await book.adjustHold(hold._id, { amount: 72 });
   */
  adjustHold(id: IdInput, options: AdjustOptions & Sharing<S>): Promise<Flatten<Hold<S>>>;

  /**
   * Frees a hold without posting it. Releasing it again does nothing.
   *
   * @example
   * await book.release(hold._id);
   */
  release(id: IdInput, options?: Pick<CommitOptions, "session" | "signal">): Promise<Flatten<Hold<S>>>;

  /**
   * Finds a hold by its id, whatever its status. It resolves to `null` if there is none.
   *
   * @example
   * const isExpired = (await book.findHold(hold._id))?.status === "expired";
   */
  findHold(id: IdInput, options?: ReadOptions): Promise<Flatten<FoundHold<S>> | null>;

  /**
   * One page of the holds that have one status and a matching line, newest first by default.
   *
   * @example
   * const { results, next } = await book.holds({ account: "Wallets:42" }, { status: "captured", limit: 20 });
   */
  holds<K extends PropertyKey = string, Seen extends 0 = never>(
    query: Query<K, Seen, S, "rows">,
    options: HoldPaging,
  ): Promise<Page<Flatten<FoundHold<S>>>>;

  /**
   * The holds that are open and have not expired, oldest first.
   *
   * @example
   * const holds = await book.listHolds({ account: "Wallets:42" });
   */
  listHolds(
    query?: Pick<RowQuery<S>, ("account" | keyof CurrencyField<S>) & keyof RowQuery<S>>,
    options?: ReadOptions,
  ): Promise<Flatten<Hold<S>>[]>;

  /**
   * Stores one account's own bounds, caps or status, and resolves to its terms as they are then in force.
   *
   * @example
   * await book.setAccount("Wallets:42", { min: -500 });
   */
  setAccount<Account extends PostedAccount<S["account"]> = PostedAccount<S["account"]>>(
    account: Account,
    terms: TermsInput<S["currency"], CappedPeriods<S, Account>>,
    options?: Pick<CommitOptions, "session">,
  ): Promise<AccountTerms<S["amount"], S["currency"]>>;

  /**
   * An account's type, bounds, caps and status, as now in force.
   *
   * @example
   * const { status } = await book.account("Wallets:42");
   */
  account(
    account: PostedAccount<S["account"]>,
    options?: ReadOptions,
  ): Promise<AccountTerms<S["amount"], S["currency"]>>;

  /**
   * Makes every other database transaction that locks one of these accounts conflict with the session's.
   *
   * @example
   * await mongoTransaction((session) => book.writelockAccounts(["Wallets:42"], { session }));
   */
  writelockAccounts(accounts: readonly string[], options: { session: ClientSession | undefined }): Promise<this>;

  /**
   * Refuses every write dated up to a past date from now on, and seals the lines up to there. It needs `closing: true`.
   *
   * @example
   * const { seal } = await book.close("2026-09");
   */
  close(through: DateInput, options?: ProgressOptions & Pick<CommitOptions, "session">): Promise<Closing>;

  /**
   * The closings, oldest first, with those that were reopened.
   *
   * @example
   * const inForce = (await book.closings()).filter(({ reopened }) => !reopened);
   */
  closings(options?: ReadOptions): Promise<Closing[]>;

  /**
   * Takes back the last closing, which stays on record with the reason.
   *
   * @example
   * await book.reopen("A late invoice");
   */
  reopen(reason: string, options?: Pick<CommitOptions, "session">): Promise<Closing>;

  /**
   * Audits the whole book, in constant memory and without writing to it. It lists `maxProblems` (10,000) at most.
   *
   * @example
   * const { ok, problems } = await book.verify();
   */
  verify(options?: VerifyOptions): Promise<VerifyReport>;

  /**
   * Recomputes the cached totals from the lines, and waits for that. The ledger also does it by itself once it notices an edit.
   *
   * @example
   * await book.rebuild();
   */
  rebuild(options?: ProgressOptions): Promise<void>;
}
