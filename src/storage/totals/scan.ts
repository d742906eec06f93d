// Sums lines on the server. Everything else in this folder is a way to scan fewer of them.
import { exactAmount } from "../../values/amounts/server.js";
import { readSum, type Sum } from "../../values/amounts/sum.js";
import type { View } from "../view.js";
import type { StoredLine } from "../documents.js";
import { filterOf, type Selection } from "../query/selection.js";
import type { Fields } from "../../values/plain.js";

/** A part of a sum. Several may have the same account and currency, and some may be negative. */
export interface Slice extends Sum {
  account: string;
  /** As stored, whether or not the ledger declares currencies. */
  currency: string | null;
  /** The value of `Scan.mark`. */
  mark?: unknown;
}

/** A sum that a cache took part in. `tail` is how many lines it had to scan that upkeep could spare the next one. */
export interface CachedSum {
  slices: Slice[];
  tail: number;
  /** For a current balance, the id of the checkpoint that it may keep. */
  checkpoint?: string | undefined;
}

export interface Scan {
  byAccount: boolean;
  /** One more expression to group by. */
  mark?: Fields;
}

function textOr(field: string, otherwise: string | null): Fields {
  return { $cond: [{ $eq: [{ $type: field }, "string"] }, field, otherwise] };
}

const SUMS = { credit: { $sum: exactAmount("$credit") }, debit: { $sum: exactAmount("$debit") }, notes: { $sum: 1 } };

/** The stage that sums lines by currency, and by whatever else `how` asks. */
export function summing({ byAccount, mark }: Scan): Fields {
  const _id = {
    currency: textOr("$currency", null),
    ...(byAccount && { account: textOr("$accounts", "") }),
    ...(mark && { mark }),
  };
  return { $group: { _id, ...SUMS } };
}

/**
 * The stages that select lines whose `_seq` meets a condition. Only the two partial indexes give this order, so the
 * sort makes the planner pick them. A hint would too, but would fail, and abort a caller's transaction, without them.
 */
export function bySeq(selection: Selection, _seq: Fields | null): [{ $match: Fields }, { $sort: { _seq: 1 } }] {
  return [{ $match: Object.assign(filterOf(selection), { _seq }) }, { $sort: { _seq: 1 } }];
}

async function group(view: View, stages: Fields[], how: Scan, hint?: View["hint"]): Promise<Slice[]> {
  await view.confirm?.();
  const options = { allowDiskUse: true, batchSize: 50_000, ...(hint && { hint }), ...view.options };
  const groups = await view.store.lines.aggregate([...stages, summing(how)], options).toArray();
  return groups.map((each) => ({ account: "", ...each._id, ...readSum(each, each.notes) }));
}

export function scan(view: View, selection: Selection, how: Scan): Promise<Slice[]> {
  return group(view, [{ $match: filterOf(selection) }], how, view.hint);
}

/** Scans the selected lines whose `_seq` meets a condition. */
export function scanBySeq(view: View, selection: Selection, _seq: Fields | null, how: Scan): Promise<Slice[]> {
  return group(view, bySeq(selection, _seq), how);
}

/** One line, as `summing` would return it. */
export function sliceOf(line: StoredLine): Slice {
  const { credit, debit, notes } = readSum(line, 1);
  const account = typeof line.accounts === "string" ? line.accounts : "";
  return { account, currency: typeof line.currency === "string" ? line.currency : null, credit, debit, notes };
}

export function countLines(slices: readonly Slice[]): number {
  return slices.reduce((count, slice) => count + slice.notes, 0);
}
