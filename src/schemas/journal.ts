import mongoose from "mongoose";

/** The record of one entry. The journal type is inferred from this. */
export const journalDefinition = {
  datetime: { type: Date, required: true },
  memo: { type: String, default: "" },
  _transactions: [{ type: mongoose.Schema.Types.ObjectId, ref: "Medici_Transaction" }],
  book: { type: String, required: true },
  voided: Boolean,
  void_reason: String,
} as const;

export const CORE_JOURNAL_KEYS: ReadonlySet<string> = new Set(["_id", "_refunds", ...Object.keys(journalDefinition)]);

/** The limits that a write can be allowed past, in the order that `_ignored` lists them. */
export const IGNORABLE: readonly Ignorable[] = ["min", "max", "frozen", "caps"];

/** A limit that `ignoreLimits` can name, as in `entry.commit({ ignoreLimits: ["min"] })`. */
export type Ignorable = "min" | "max" | "frozen" | "caps";

/** The limits that an entry passed. An app may have a field of this name, so `isCore` tells the two apart. */
export const ignoredDefinition = { type: [String], default: undefined, immutable: true, isCore: true };

/** What stands before the name of a journal's field, where a name can also be that of a line's. */
export const OF_JOURNAL = "_journal.";
