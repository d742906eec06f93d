import type { Types } from "mongoose";
import type { JournalRow } from "../infer/rows.js";
import type { Shape } from "../infer/shape.js";
import type { VoidOptions } from "./options.js";

/** What a committed journal can do, as in `await journal.void("Typo")`. */
export interface JournalMethods<S extends Shape> {
  /** The journal that this one voids, refunds or follows. Only its lines store it. */
  readonly _original_journal?: Types.ObjectId;
  /** The stored fields alone. */
  toObject(): JournalRow<S>;
  /** The same as `book.void(journal._id, reason, options)`. */
  void(reason?: string, options?: VoidOptions): Promise<Journal<S>>;
}

/** What `await entry.commit()` resolves to. */
export type Journal<S extends Shape> = JournalRow<S> & JournalMethods<S>;
