import type { ClientSession, mongo } from "mongoose";
import type { DateInput } from "../infer/arguments.js";

/** The second argument of `new Book("Main", { precision: 2 })`. */
export interface BookOptions {
  /** Decimal places that sums are rounded to; with `amounts: "string"`, the most that an amount may have. Default 8. */
  precision?: number | undefined;
  /** The most segments in an account. Default 3, or the depth of the ledger's chart if that is more. */
  maxAccountPath?: number | undefined;
  /** How long a sum by a custom field or meta key is trusted. 0 turns every cache off. Default one day. */
  balanceSnapshotSec?: number | undefined;
  /** When such a sum is deleted. Default twice `balanceSnapshotSec`. */
  expireBalanceSnapshotSec?: number | undefined;
}

/** Taken by every read, as in `book.balance(query, { session })`. */
export interface ReadOptions {
  /** `null` stays out of Mongoose's ambient transaction. */
  session?: ClientSession | null | undefined;
  /** Default `"primary"`. */
  readPreference?: mongo.ReadPreferenceLike | undefined;
  readConcern?: mongo.ReadConcernLike | undefined;
  /** The index for a scan of lines. */
  hint?: mongo.Hint | undefined;
}

/** Taken by writes, as in `entry.commit({ idempotencyKey: "payment-42" })`. Only `session` of the read options has an effect. */
export interface CommitOptions extends ReadOptions {
  /** Unique within a book, for good. A repeat with the same content resolves to what the first call stored. */
  idempotencyKey?: string | undefined;
  /** Accounts to lock until the `session`'s transaction ends, or a pattern for those among the entry's own. */
  writelockAccounts?: readonly string[] | RegExp | undefined;
}

/** The argument of `entry.hold({ expiresAt })`. */
export interface HoldOptions extends Pick<CommitOptions, "session" | "idempotencyKey"> {
  /** Without one, the hold lasts until it is captured or released. */
  expiresAt?: DateInput | undefined;
}

/** Taken by long work, as in `book.verify({ onProgress: ({ done, total }) => console.log(done / total) })`. */
export interface ProgressOptions {
  /** Counts lines. */
  onProgress?: ((progress: { done: number; total: number }) => void) | undefined;
}
