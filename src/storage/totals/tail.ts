// The tail of a sum is the lines that no stored sum covers yet: those past its number, and those with none.
// They are mostly few, and fetching a few is quicker than having the server sum them.
import mongoose, { type mongo } from "mongoose";
import type { Fields } from "../../values/plain.js";
import type { Store } from "../store.js";
import type { Part } from "../together.js";
import { type Slice, sliceOf } from "./scan.js";
import { tuning } from "./tuning.js";

const SUMMED_FIELDS = { _id: 0, currency: 1, credit: 1, debit: 1 };

/** The first few of the lines that `stages` select. */
export function fewLines({ lines }: Store, stages: Fields[], byAccount: boolean): Part {
  const $project = byAccount ? { ...SUMMED_FIELDS, accounts: 1 } : SUMMED_FIELDS;
  return { from: lines, pipeline: [...stages, { $limit: tuning.fewLines }, { $project }] };
}

function isPlain(amount: unknown): boolean {
  return typeof amount === "number" || amount instanceof mongoose.Types.Decimal128;
}

/** What `fewLines` found, unless there may be more. The server has the last word on amounts of an unusual type. */
export function slicesOfFew(lines: readonly mongo.Document[]): Slice[] | undefined {
  const summable = lines.length < tuning.fewLines && lines.every((line) => isPlain(line.credit) && isPlain(line.debit));
  return summable ? lines.map(sliceOf) : undefined;
}
