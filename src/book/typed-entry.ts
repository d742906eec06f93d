import type { PostedAccount } from "../infer/accounts.js";
import type { Extras } from "../infer/arguments.js";
import type { JournalFields, LineExtras, Needing } from "../infer/checks.js";
import type { Shaped } from "../infer/of.js";
import type { Flatten, RequiredKeys, Without } from "../infer/plain.js";
import type { Hold } from "../infer/results.js";
import type { JournalRow, Row } from "../infer/rows.js";
import type { Shape } from "../infer/shape.js";
import type { CommitOptions, HoldOptions } from "./options.js";
import type { TypedBook } from "./typed-book.js";
import type { Journal, JournalMethods } from "./typed-journal.js";

/** The first argument of `entry.transfer`. */
export interface TransferAccounts<Account> {
  debit: Account;
  credit: Account;
}

/** How an entry gets its lines. */
export interface LineMethods<S extends Shape> {
  /**
   * Adds a debit line. A key of `extras` is stored at the top level if it is a custom field, else under `meta`.
   *
   * @example
   * entry.debit("Assets:Cash", "10.50", { client: "Acme" });
   */
  debit<Also = unknown, K extends PropertyKey = string, Seen extends 0 = never>(
    account: PostedAccount<S["account"]>,
    amount: number | string,
    extras: LineExtras<K, Seen, S, Also>,
  ): this;
  debit(account: PostedAccount<S["account"]>, amount: Needing<RequiredKeys<Extras<S>>, number | string>): this;

  /**
   * Adds a credit line, with the same arguments as `debit`.
   *
   * @example
   * entry.credit(["Income", "Sales"], 10.5);
   */
  credit<Also = unknown, K extends PropertyKey = string, Seen extends 0 = never>(
    account: PostedAccount<S["account"]>,
    amount: number | string,
    extras: LineExtras<K, Seen, S, Also>,
  ): this;
  credit(account: PostedAccount<S["account"]>, amount: Needing<RequiredKeys<Extras<S>>, number | string>): this;

  /**
   * Adds a debit and a credit of one amount, with the same extras. The amount may not be below zero.
   *
   * @example
   * entry.transfer({ debit: "Wallets:42", credit: "Income:Sales" }, "10.50");
   */
  transfer<Also = unknown, K extends PropertyKey = string, Seen extends 0 = never>(
    accounts: TransferAccounts<PostedAccount<S["account"]>>,
    amount: number | string,
    extras: LineExtras<K, Seen, S, Also>,
  ): this;
  transfer(
    accounts: TransferAccounts<PostedAccount<S["account"]>>,
    amount: Needing<RequiredKeys<Extras<S>>, number | string>,
  ): this;

  /**
   * Takes an amount from several limited accounts, in order. Each gives what it has to spare when the entry is stored, and
   * the last one gives the rest.
   *
   * @example
   * entry.draw(["Bonus:42", "Wallets:42"], "30").credit("Income:Sales", "30");
   */
  draw<Also = unknown, K extends PropertyKey = string, Seen extends 0 = never>(
    accounts: readonly PostedAccount<S["account"]>[],
    amount: number | string,
    extras: LineExtras<K, Seen, S, Also>,
  ): this;
  draw(
    accounts: readonly PostedAccount<S["account"]>[],
    amount: Needing<RequiredKeys<Extras<S>>, number | string>,
  ): this;

  /**
   * Moves everything that a limited account has to spare to another account. The amount is decided when the entry is stored.
   *
   * @example
   * entry.drain("Sellers:7", "Assets:Bank");
   */
  drain<Also = unknown, K extends PropertyKey = string, Seen extends 0 = never>(
    account: PostedAccount<S["account"]>,
    to: PostedAccount<S["account"]>,
    extras: LineExtras<K, Seen, S, Also>,
  ): this;
  drain(account: PostedAccount<S["account"]>, to: Needing<RequiredKeys<Extras<S>>, PostedAccount<S["account"]>>): this;
}

/** An editor prints a member's owner with all its type arguments, unless the member has two owners. */
type Unprefixed<T> = T & { debit: unknown; credit: unknown; transfer: unknown; draw: unknown; drain: unknown };

/** A journal that is not committed yet lacks the required fields that have still to be set. */
export type JournalToBe<S extends Shape, Unset = RequiredKeys<S["journalInput"]>> = [Unset] extends [never]
  ? Journal<S>
  : Flatten<Without<JournalRow<S>, Unset> & Partial<Pick<JournalRow<S>, Unset & keyof JournalRow<S>>>> &
      JournalMethods<S>;

/**
 * An entry that is being built. Nothing is stored until `commit` or `hold`.
 *
 * @example
 * await book.entry("Sale").debit("Assets:Cash", 10).credit("Income", 10).commit();
 */
export interface TypedEntry<S extends Shape> extends EntryMembers<S>, Unprefixed<LineMethods<S>> {}

/** All of an entry but its `debit` and `credit`. */
export interface EntryMembers<S extends Shape> extends Shaped<S> {
  readonly book: TypedBook<S>;
  /** The journal that the entry will store. Its `_id` does not change once you have read it. */
  readonly journal: JournalToBe<S>;
  /** A copy of the lines so far, cast and with their defaults. */
  readonly transactions: Flatten<Without<Row<S>, "_id">>[];
  /** The time at which the entry was started. After its commit, the time at which it was stored. */
  readonly timestamp: Date;

  /**
   * Sets the journal's custom fields.
   *
   * @example
   * entry.set({ invoice: "2026-001" });
   */
  set<X>(fields: JournalFields<X, S>): this;

  /**
   * Stores the entry, whole and once: committing it again resolves to the same journal.
   *
   * @example
   * const journal = await entry.commit({ idempotencyKey: "payment-42" });
   */
  commit(options?: CommitOptions): Promise<Journal<S>>;

  /**
   * Another name for `commit`.
   *
   * @example
   * const journal = await entry.write();
   */
  write(options?: CommitOptions): Promise<Journal<S>>;

  /**
   * Reserves the entry's amounts against limits, without posting it.
   *
   * @example
   * const hold = await entry.hold({ expiresIn: 60_000 });
   */
  hold(options?: HoldOptions): Promise<Flatten<Hold<S>>>;
}
