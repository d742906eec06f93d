// Fetching a few lines, and summing them in this process, is quicker than having the server sum them.
import mongoose, { type mongo } from "mongoose";
import { type Grouping, subtotalOfLine } from "../../storage/scan.js";
import type { Store } from "../../storage/store.js";
import type { Subtotal } from "../../storage/subtotals.js";
import type { Part } from "../../storage/together.js";
import { tuning } from "../../storage/tuning.js";
import type { Fields } from "../../values/plain.js";

/** The first few of the lines that `stages` select. */
export function fewLines({ lines }: Store, stages: Fields[], by: Grouping): Part {
  const $project = { currency: 1, credit: 1, debit: 1, ...(by !== "total" && { accounts: 1 }), _id: 0 };
  return { from: lines, pipeline: [...stages, { $limit: tuning.fewLines }, { $project }] };
}

function isPlain(amount: unknown): boolean {
  return typeof amount === "number" || amount instanceof mongoose.Types.Decimal128;
}

/** Whether `fewLines` found all of its lines. Unusual amounts are left to the server, so they count as too many. */
export function areFew(lines: readonly mongo.Document[]): boolean {
  return lines.length < tuning.fewLines && lines.every((line) => isPlain(line.credit) && isPlain(line.debit));
}

export function subtotalsOfFew(lines: readonly mongo.Document[]): Subtotal[] | undefined {
  return areFew(lines) ? lines.map(subtotalOfLine) : undefined;
}
