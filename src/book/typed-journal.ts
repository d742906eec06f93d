import type { Types } from "mongoose";
import type { Flatten, Without } from "../infer/plain.js";
import type { JournalRow } from "../infer/rows.js";
import type { Shape } from "../infer/shape.js";
import type { Replacing, VoidOptions } from "./options.js";

/** What a committed journal can do, as in `await journal.void("Typo")`. */
export interface JournalMethods<S extends Shape> {
  /** The journal that this one voids, refunds or follows. Only its lines store it. */
  readonly _original_journal?: Types.ObjectId;
  /** The stored fields alone. */
  toObject(): JournalRow<S>;
  /** The same as `book.void(journal._id, reason, options)`. */
  void(reason?: string, options?: VoidOptions & Replacing<S>): Promise<Journal<S>>;
}

/** What a committed journal has beside its stored fields. */
export interface Committed<S extends Shape = never> {
  /** The journal that this one voids, refunds or follows. Only its lines store it. */
  readonly _original_journal?: Types.ObjectId;
  /**
   * The stored fields alone.
   *
   * @example
   * const { _id, memo } = journal.toObject();
   */
  toObject(): Flatten<Without<this, keyof Committed>>;
  /**
   * The same as `book.void(journal._id, reason, options)`.
   *
   * @example
   * const reversal = await journal.void("Entered twice");
   */
  void(reason?: string, options?: VoidOptions & ([S] extends [never] ? unknown : Replacing<S>)): Promise<this>;
}

/** What `await entry.commit()` resolves to. The test always holds, and makes an editor show its members. */
export type Journal<S extends Shape> = [S] extends [unknown] ? JournalRow<S> & Committed<S> : never;
