// Stored documents as the runtime sees them: core fields typed, custom fields unknown.
import type { StoredAmount } from "../values/amounts/money.js";
import type { CoreJournal, CoreLine } from "../infer/core.js";
import type { ObjectId } from "../values/ids.js";
import type { Fields } from "../values/plain.js";

/** A line before the server has given it an id. */
export type NewLine = Omit<CoreLine, "_id" | "credit" | "debit" | "meta"> & {
  credit: StoredAmount;
  debit: StoredAmount;
  meta?: Fields;
  currency?: unknown;
} & Fields;

export type StoredLine = NewLine & { _id: ObjectId; _seq?: number };

export type StoredJournal = CoreJournal & Fields;

/** An entry that is checked and cast, and so ready to store. */
export interface Draft {
  journal: StoredJournal;
  lines: NewLine[];
}

export interface StoredHold extends Draft {
  _id: ObjectId;
  book: string;
  /** An expired hold stays `"open"` here: expiry is a comparison, not a write. */
  status: "open" | "captured" | "released";
  /** Whether the caller dated the entry. If not, a capture dates it. */
  dated: boolean;
  expiresAt: Date | null;
  /** The journal that a capture posted, and its amount if that was only a part. */
  capture?: { journal: ObjectId; amount: string | null };
}

export interface StoredKey {
  /** `[book, key]` as JSON. */
  _id: string;
  content: string;
  /** The journals, or the hold, that the key stored. */
  ids: ObjectId[];
}
