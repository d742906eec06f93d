import type { Types } from "mongoose";
import type { journalDefinition } from "../schemas/journal.js";
import type { transactionDefinition } from "../schemas/transaction.js";
import type { RowFields } from "./definition.js";
import type { Flatten } from "./plain.js";

/** The ledger leaves a core field out rather than store null in it. */
type Stored<Row> = Flatten<{ _id: Types.ObjectId } & { [K in keyof Row]: Exclude<Row[K], null> }>;

export type CoreLine = Stored<RowFields<typeof transactionDefinition>>;
export type CoreJournal = Stored<RowFields<typeof journalDefinition>>;

/** Medici's name for a line, for programs that write `interface MyTransaction extends ITransaction { … }`. */
export type ITransaction = Flatten<
  Omit<CoreLine, "_id" | "meta"> & { _id?: Types.ObjectId; meta?: Record<string, unknown> }
>;

/** Medici's name for a journal, for programs that write `interface MyJournal extends IJournal { … }`. */
export type IJournal = CoreJournal;
