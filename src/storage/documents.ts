// Stored documents as the runtime sees them: core fields typed, custom fields unknown.
import type { Bounds } from "../schemas/bounds.js";
import type { Caps } from "../schemas/caps.js";
import type { Ignorable } from "../schemas/journal.js";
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
  /** In a refund, or in a void of one: the line that it gives back part of. */
  _refunded_line?: ObjectId;
} & Fields;

export type StoredLine = NewLine & { _id: ObjectId; _seq?: number };

/** `_refunds` counts the refunds that were ever made of it, whether or not they stand. */
export type StoredJournal = CoreJournal & { _refunds?: number } & Fields;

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
  /** Older holds lack this. */
  createdAt?: Date;
  /** The accounts of each draw that its entry had, in order. */
  draws?: string[][];
  /**
   * The journal that a capture posted, and its amount if that was not the whole, with the account that it was of. A
   * capture of chosen lines has their debits as its amount, and a digest of the choice.
   */
  capture?: { journal: ObjectId; amount: string | null; of?: string; lines?: string };
  /** The same for the captures that left it open. `lines` are then what is still held. */
  parts?: NonNullable<StoredHold["capture"]>[];
  /** The limits that placing or adjusting it has passed. They are not in `journal`, which a capture copies. */
  _ignored?: Ignorable[];
}

export interface StoredTerms extends Bounds {
  /** `[book, account]` as JSON. */
  _id: string;
  book: string;
  account: string;
  status: "open" | "frozen" | "closed";
  caps?: Caps;
}

export interface StoredClosing {
  _id: string;
  book: string;
  through: Date;
  closedAt: Date;
  /** Absent until it is sealed. */
  seal?: string;
  lines?: number;
  reopened?: { at: Date; reason: string };
}

export interface StoredKey {
  /** `[book, key]` as JSON. */
  _id: string;
  content: string;
  /** The journals, or the hold, that the key stored. */
  ids: ObjectId[];
  /** If there are several: how many of them are in this key's book. Older keys lack this. */
  own?: number;
}
