// The tail of a sum is the lines that no stored sum covers yet: those past its number, and those with none.
// They are mostly few, and fetching a few is quicker than having the server sum them.
import mongoose, { type mongo } from "mongoose";
import type { BookSettings } from "../../schemas/layout.js";
import type { Fields } from "../../values/plain.js";
import type { Store } from "../store.js";
import type { Part } from "../together.js";
import { type Slice, sliceOf } from "./scan.js";
import { tuning } from "./tuning.js";
import { upkeepOf } from "./upkeep.js";

const AMOUNTS = { currency: 1, credit: 1, debit: 1 };
const FIELDS = {
  amounts: { ...AMOUNTS, _id: 0 },
  accounts: { ...AMOUNTS, accounts: 1, _id: 0 },
};

/** The first few of the lines that `stages` select. */
export function fewLines({ lines }: Store, stages: Fields[], fields: keyof typeof FIELDS): Part {
  return { from: lines, pipeline: [...stages, { $limit: tuning.fewLines }, { $project: FIELDS[fields] }] };
}

function isPlain(amount: unknown): boolean {
  return typeof amount === "number" || amount instanceof mongoose.Types.Decimal128;
}

/**
 * Whether `fewLines` found the whole tail, and it can be summed in this process. Unusual amounts are left to the
 * server.
 */
export function areFew(lines: readonly mongo.Document[]): boolean {
  return lines.length < tuning.fewLines && lines.every((line) => isPlain(line.credit) && isPlain(line.debit));
}

export function slicesOfFew(lines: readonly mongo.Document[]): Slice[] | undefined {
  return areFew(lines) ? lines.map(sliceOf) : undefined;
}

/** Asks for a fold if that would spare the next read much: `lines` are those that this one had to sum itself. */
export function foldIfLong(store: Store, book: BookSettings, lines: number, unfolded: number = 0): void {
  if (lines >= tuning.longTail || unfolded >= tuning.longLead) upkeepOf(store, book)?.want("fully");
}
