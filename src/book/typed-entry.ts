import type { PostedAccount } from "../infer/accounts.js";
import type { ExtraKeys, Extras, KnownKeys, Needing, Omissible, RequiredExtras } from "../infer/arguments.js";
import type { Flatten } from "../infer/plain.js";
import type { Shaped } from "../infer/of.js";
import type { Row } from "../infer/rows.js";
import type { Shape } from "../infer/shape.js";
import type { TypedBook } from "./typed-book.js";
import type { CommitOptions, HoldOptions } from "./options.js";
import type { Hold, Journal } from "./results.js";

/**
 * An entry in the making. Nothing is stored until `commit` or `hold`.
 *
 * @example
 * await book.entry("Sale").debit("Assets:Cash", 10).credit("Income", 10).commit();
 */
export interface TypedEntry<S extends Shape> extends Shaped<S> {
  readonly book: TypedBook<S>;
  /** The journal to be. Its `_id` is fixed from the start. */
  readonly journal: Journal<S>;
  /** A copy of the lines so far, as they were given. */
  readonly transactions: Flatten<Omit<Row<S>, "_id">>[];
  readonly timestamp: Date;

  /**
   * Adds a debit line. A key of `extras` is stored at the top level if it is a custom field, else under `meta`.
   *
   * @example
   * entry.debit("Assets:Cash", "10.50", { client: "Acme" });
   */
  debit<X>(
    account: PostedAccount<S["account"]>,
    amount: number | string,
    extras: (Extras<S> & ExtraKeys<X, S>) | Omissible<RequiredExtras<S>>,
  ): this;
  debit(account: PostedAccount<S["account"]>, amount: Needing<RequiredExtras<S>, number | string>): this;

  /**
   * Adds a credit line, with the same arguments as `debit`.
   *
   * @example
   * entry.credit(["Income", "Sales"], 10.5);
   */
  credit<X>(
    account: PostedAccount<S["account"]>,
    amount: number | string,
    extras: (Extras<S> & ExtraKeys<X, S>) | Omissible<RequiredExtras<S>>,
  ): this;
  credit(account: PostedAccount<S["account"]>, amount: Needing<RequiredExtras<S>, number | string>): this;

  /**
   * Sets the journal's custom fields.
   *
   * @example
   * entry.set({ invoice: "2026-001" });
   */
  set<X>(fields: S["journalInput"] & KnownKeys<X, S["journalInput"]>): this;

  /**
   * Stores the entry, whole and once: committing it again resolves to the same journal.
   *
   * @example
   * const journal = await entry.commit({ idempotencyKey: "payment-42" });
   */
  commit(options?: CommitOptions): Promise<Journal<S>>;

  /** Another name for `commit`. */
  write(options?: CommitOptions): Promise<Journal<S>>;

  /**
   * Reserves the entry's amounts against limits, without posting it.
   *
   * @example
   * const hold = await entry.hold({ expiresAt: Date.now() + 60_000 });
   */
  hold(options?: HoldOptions): Promise<Hold<S>>;
}
