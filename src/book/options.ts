import type { ClientSession, mongo } from "mongoose";
import type { PostedAccount } from "../infer/accounts.js";
import type { DateInput, IdInput } from "../infer/arguments.js";
import type { Refused, ReplacedExtras, ReplacedFields } from "../infer/checks.js";
import type { ProblemKind } from "../infer/problems.js";
import type { Shape } from "../infer/shape.js";

/** The second argument of `new Book("Main", { precision: 2 })`. */
export interface BookOptions {
  /** Decimal places that sums are rounded to; with `amounts: "string"`, the most that an amount may have. Default 8. */
  precision?: number | undefined;
  /** The most segments in an account. Default 3, or the depth of the ledger's chart if that is more. */
  maxAccountPath?: number | undefined;
  /** The longest that a cached sum is trusted where edits cannot be seen sooner. 0 turns every cache off. Default one day. */
  balanceSnapshotSec?: number | undefined;
  /** When a cached sum by a custom field or meta key is deleted. Default twice `balanceSnapshotSec`. */
  expireBalanceSnapshotSec?: number | undefined;
}

/** Taken by every read, as in `book.balance(query, { session })`. */
export interface ReadOptions {
  /** The session to run in. With `null`, the call does not join Mongoose's ambient transaction. */
  session?: ClientSession | null | undefined;
  /** Default `"primary"`. */
  readPreference?: mongo.ReadPreferenceLike | undefined;
  readConcern?: mongo.ReadConcernLike | undefined;
  /** The index for a scan of lines. */
  hint?: mongo.Hint | undefined;
}

/** Taken by writes, as in `entry.commit({ idempotencyKey: "payment-42" })`. Only `session` of the read options has an effect. */
export interface CommitOptions extends ReadOptions {
  /** Unique within a book, and never expires. A repeat with the same content resolves to what the first call stored. */
  idempotencyKey?: string | undefined;
  /** Accounts to lock until the `session`'s transaction ends, or a pattern for those among the entry's own. */
  writelockAccounts?: readonly string[] | RegExp | undefined;
  /** Allows the write past these limits, and records those that it passes as `_ignored`. `true` is all four, with no record. A closed account still refuses it. */
  ignoreLimits?: boolean | readonly ("min" | "max" | "frozen" | "caps")[] | undefined;
  /** Once it is aborted, a write that is only waiting rejects with its reason, and stores nothing. An attempt that is under way goes on. */
  signal?: AbortSignal | undefined;
}

/** The third argument of `book.void(id, "Typo", { date })`. */
export interface VoidOptions extends CommitOptions {
  /** The reversal's date, which may not precede the original's. Default now. */
  date?: DateInput | undefined;
}

/** The second argument of `book.refund(id, { amount: 25 })`. */
export interface RefundOptions extends VoidOptions {
  /** Out of the entry's total debits. */
  amount: number | string;
  reason?: string | undefined;
}

/** The options of a void, a refund or a capture that replace copied fields, as in `{ set: { actor: "support" } }`. */
export interface Replacing<S extends Shape> {
  /** Custom fields of the new journal. */
  set?: ReplacedFields<S> | undefined;
  /** Custom fields and meta of every new line. */
  extras?: ReplacedExtras<S> | undefined;
}

/** The options that say how an `amount` is shared over an entry's lines, as in `{ amount: 40, of: "Bank" }`. */
export interface Sharing<S extends Shape> {
  /** The account that gets exactly the amount. The other lines follow in proportion. */
  of?: PostedAccount<S["account"]> | undefined;
  /** The decimal places of shares, in a ledger without currencies. Default the book's `precision`. */
  places?:
    | ([S["currency"]] extends [never]
        ? number
        : string extends S["currency"]
          ? number
          : Refused<"each currency has its own places">)
    | undefined;
}

/** One of the `lines` of a refund: an account, or a line by its id. */
export type RefundedLine<Account> = { amount: number | string } & (
  { account: Account; _id?: undefined } | { _id: IdInput; account?: string | undefined }
);

/** The second argument of `book.refund`, in each of its forms. */
export type RefundForms<S extends Shape> = Omit<RefundOptions, "amount"> &
  Replacing<S> &
  Sharing<S> &
  (
    | { amount: number | string; lines?: undefined; all?: undefined }
    | {
        lines: readonly RefundedLine<PostedAccount<S["account"]>>[];
        amount?: undefined;
        of?: undefined;
        all?: undefined;
      }
    | { all: true; amount?: undefined; of?: undefined; lines?: undefined }
  );

/** The simplest of those forms. It is what `Parameters<typeof book.refund>` gives. */
export type RefundByAmount = RefundOptions & {
  [Key in "of" | "places" | "lines" | "all" | "set" | "extras"]?: undefined;
};

/** The second argument of `book.holds({ account }, { limit: 20, status: "captured" })`. */
export interface HoldPaging extends Paging {
  /** Default `"open"`, which leaves out those that have expired. */
  status?: "open" | "captured" | "released" | "expired" | undefined;
}

/** The second argument of `book.capture(id, { amount: 40, final: false, idempotencyKey })`. */
export type CaptureOptions = Pick<CommitOptions, "session" | "idempotencyKey" | "ignoreLimits" | "signal"> & {
  /** Default all that is still held. */
  amount?: number | string | undefined;
  /** The entry's date. Default that of the hold's entry if it was given one, or else now. */
  date?: DateInput | undefined;
  /** Allows an `amount` of more than is held, as for a tip. The capture must be final. */
  exceed?: boolean | undefined;
  /** Also captures a hold that has expired, which is then checked as a new entry is. The capture must be final. */
  late?: boolean | undefined;
} & ({ final?: true | undefined } | { final: boolean; idempotencyKey: string });

/** The option of a capture that takes exact amounts, as in `{ lines: [{ account: "Fees", amount: 0.5 }, …] }`. */
export type CapturedLines<S extends Shape> = {
  /** In place of `amount`. Their debits and credits must be equal. */
  lines?: readonly { account: PostedAccount<S["account"]>; amount: number | string }[] | undefined;
};

/** The second argument of `book.adjustHold(id, { amount: 72 })`. */
export interface AdjustOptions extends Pick<CommitOptions, "session" | "idempotencyKey" | "ignoreLimits" | "signal"> {
  /** What is to be held from now on. */
  amount?: number | string | undefined;
  /** `null` takes the expiry away. */
  expiresAt?: DateInput | null | undefined;
}

/** A `min` or a `max`: one amount, or one for each currency, as in `{ USD: 100, JPY: 15_000 }`. In a chart, a currency with `null` has none. */
export type BoundInput<Currency extends string> =
  | number
  | string
  | ([Currency] extends [never] ? never : { readonly [Code in Currency]?: number | string | null | undefined });

/** An account's `caps`, as in `{ day: 100, month: { USD: 1000, JPY: null } }`. In a chart, `null` is no cap. */
export type CapsInput<Currency extends string, Named = string> = {
  readonly [Period in "day" | "week" | "month" | "year"]?: Period extends Named
    ? BoundInput<Currency> | null | undefined
    : Refused<"the account's rule in the chart must name this period in its caps">;
};

/** The second argument of `book.setAccount("Wallets:42", { min: -500 })`. What is left out stays as it is. `Period` is those that may have caps. */
export interface TermsInput<Currency extends string, Period = never> extends Pick<CommitOptions, "session"> {
  /** `null`, or a currency left out, gives the chart's bound. */
  min?: BoundInput<Currency> | null | undefined;
  max?: BoundInput<Currency> | null | undefined;
  /** For the periods that the account's rule names. One that is left out keeps its cap, and `null` gives the chart's. */
  caps?: CapsInput<Currency, Period> | null | undefined;
  status?: "open" | "frozen" | "closed" | undefined;
}

/** The argument of `entry.hold({ expiresAt })`. */
export interface HoldOptions extends Pick<CommitOptions, "session" | "idempotencyKey" | "ignoreLimits" | "signal"> {
  /** Without one, the hold lasts until it is captured or released. */
  expiresAt?: DateInput | undefined;
  /** Milliseconds from now, in place of `expiresAt`. A repeat under one key then has the same content. */
  expiresIn?: number | undefined;
}

/** Taken by long work, as in `book.verify({ onProgress: ({ done, total }) => console.log(done / total) })`. */
export interface ProgressOptions {
  /** Counts lines. */
  onProgress?: ((progress: { done: number; total: number }) => void) | undefined;
}

/** The argument of `book.verify({ seals })`. */
export interface VerifyOptions extends ProgressOptions {
  /** The most to list. Default 10,000. */
  maxProblems?: number | undefined;
  /** Seals that were kept outside the database. Each must still be that of a closing. */
  seals?: readonly string[] | undefined;
  /** Also checks that stored custom fields and meta have the types of the definition. It reads the book once more. */
  fields?: boolean | undefined;
  /** Kinds of problem to leave out, such as `"limit-exceeded"`. */
  except?: readonly ProblemKind[] | undefined;
}

/** The options of a read of rows, as in `book.ledger({}, { populate: ["_journal"] })`. */
export interface Populating<P> extends ReadOptions {
  populate?: ([P] extends [never] ? readonly never[] | Refused<"populate takes an array"> : readonly P[]) | undefined;
}

/** An array of fields to populate. Beside a real array type, the compiler would not point at a mistake in the options. */
interface Paths<P> extends ArrayLike<P> {
  join(): string;
}

/** The options of `ledger()`, or just its `populate`. */
export type RowOptions<P> = Populating<P> | Paths<P>;

/** The options of a paged read, as in `book.page({}, { limit: 50, after: first.next })`. */
export interface Paging extends ReadOptions {
  limit: number;
  after?: string | null | undefined;
  order?: "desc" | "asc" | undefined;
}

/** The second argument of `book.balances({}, { by: ["account"], every: "month" })`. */
export interface Grouping<By, P> extends Populating<P> {
  by?: readonly By[] | undefined;
  /** With `"account"` in `by`: deeper accounts count in their ancestor's row. */
  depth?: number | undefined;
}

/** The option of a report that shows all currencies in one, as in `{ value: { currency: "EUR", rates: { USD: "0.92" } } }`. */
export interface Valuing<Currency extends string> extends ReadOptions {
  value: {
    currency: Currency;
    /** What one unit of each other currency is worth. */
    rates: { readonly [Code in Currency]?: number | string | undefined };
  };
}

/** One line of the outside list that `book.reconcile` is given. */
export interface OutsideRecord {
  reference: IdInput | number | bigint | null;
  /** On the account's normal side. */
  amount: number | string;
}

/** The argument of `book.watch({ after: cursor, signal })`. */
export interface WatchOptions {
  after?: string | null | undefined;
  /** Aborting it ends the loop. */
  signal?: AbortSignal | undefined;
  /** Is given a cursor when the stream opens and while it is idle. Store it, so that yours does not age out. */
  onCursor?: ((cursor: string) => unknown) | undefined;
}
