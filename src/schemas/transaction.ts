import mongoose from "mongoose";

const { Mixed, ObjectId } = mongoose.Schema.Types;

/** One line of an entry, which Medici calls a transaction. The row type is inferred from this. */
export const transactionDefinition = {
  credit: { type: Number, required: true },
  debit: { type: Number, required: true },
  meta: Mixed,
  datetime: { type: Date, required: true },
  account_path: [String],
  accounts: { type: String, required: true },
  book: { type: String, required: true },
  memo: { type: String, default: "" },
  _journal: { type: ObjectId, ref: "Medici_Journal", required: true },
  timestamp: { type: Date, required: true },
  voided: Boolean,
  void_reason: String,
  _original_journal: { type: ObjectId, ref: "Medici_Journal" },
} as const;

/** The keys of a line that are the ledger's own. `_seq` and `_refunded_line` are stored, but show in no row. */
export const CORE_LINE_KEYS: ReadonlySet<string> = new Set([
  "_id",
  "_seq",
  "_refunded_line",
  ...Object.keys(transactionDefinition),
]);
