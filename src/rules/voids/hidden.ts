// What `excludeVoided` takes out of a sum.
//
// There are two ways. A few lines are traced one chain at a time, which is exact. For many, the server first pairs off
// the plain voids, each an entry and its one reversal, and only the rest is traced: over thousands of voids that is
// several times quicker.
import type { StoredLine } from "../../storage/documents.js";
import { scan, type Scan, subtotalOfGroup, summing } from "../../storage/scan.js";
import { filterOf, matchOf, narrow, type Selection } from "../../storage/selection.js";
import type { Subtotal } from "../../storage/subtotals.js";
import { tuning } from "../../storage/tuning.js";
import type { View } from "../../storage/view.js";
import { inBatches } from "../../values/batches.js";
import { distinctIds, type ObjectId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";
import { voidsAmong } from "./chains.js";

/** Every line that may be hidden. Each alternative has a small index. */
const MAYBE_HIDDEN = { $or: [{ voided: true }, { _original_journal: { $exists: true } }] };
const TRACED_AT_ONCE = 2_000;

async function traced(view: View, book: string, journals: ObjectId[]): Promise<ObjectId[]> {
  const found: ObjectId[] = [];
  for await (const some of inBatches(journals, TRACED_AT_ONCE)) {
    const { hidden } = await voidsAmong(view, book, some);
    found.push(...some.filter((id) => hidden.has(String(id))));
  }
  return found;
}

async function candidates(view: View, selection: Selection, limit: number): Promise<StoredLine[]> {
  const { filter, options } = matchOf(view.store, narrow(selection, MAYBE_HIDDEN));
  const how = { ...options, ...view.options, projection: { _id: 0, _journal: 1 }, limit, batchSize: 100_000 };
  return view.store.lines.find<StoredLine>(filter, how).toArray();
}

/** The journals among the selected lines that are one half of a void. */
export async function hiddenAmong(view: View, selection: Selection): Promise<ObjectId[]> {
  const lines = await candidates(view, selection, 0);
  return traced(view, selection.book.name, distinctIds(lines.map(({ _journal }) => _journal)));
}

/** The stages that give each line `plain`: whether it is in a plain void. They need both halves, so no narrower filter. */
function pairing({ book, accounts }: Selection, line: unknown): Fields[] {
  const isReversal = { $gt: ["$_original_journal", null] };
  const either = (ofOriginal: unknown, ofReversal: unknown): Fields => ({
    $cond: [isReversal, ofReversal, ofOriginal],
  });
  const isOdd = either(false, { $or: ["$voided", "$_refunded_line"] });
  const $group = {
    _id: { $ifNull: ["$_original_journal", "$_journal"] },
    lines: { $push: line },
    // If the minimum equals the maximum, there is only one reversal, and its memo is the `void_reason` of every line.
    least: { $min: { $ifNull: [either("$void_reason", "$memo"), false] } },
    greatest: { $max: { $ifNull: [either("$void_reason", "$memo"), false] } },
    firstReversal: { $min: either(null, "$_journal") },
    lastReversal: { $max: either(null, "$_journal") },
    credits: { $sum: "$credit" },
    debits: { $sum: "$debit" },
    surplus: { $sum: either(1, -1) },
    odd: { $max: isOdd },
  };
  const conditions = [
    ["$firstReversal", "$lastReversal"],
    ["$least", "$greatest"],
    ["$credits", "$debits"],
    ["$surplus", 0],
    ["$odd", false],
  ];
  return [
    { $match: filterOf(narrow({ book, accounts, where: [] }, MAYBE_HIDDEN)) },
    { $group },
    { $project: { lines: 1, plain: { $and: conditions.map((pair) => ({ $eq: pair })) } } },
    { $unwind: "$lines" },
    { $replaceWith: { $mergeObjects: ["$lines", { "~plain": "$plain" }] } },
  ];
}

async function pairedOnServer(view: View, selection: Selection, how: Scan): Promise<Subtotal[]> {
  const needed = ["_journal", "accounts", "currency", "credit", "debit", "datetime"];
  const isSimple = selection.where.length === 0 && how.by === undefined;
  const { book, accounts, ...narrower } = filterOf(selection);
  const pipeline = [
    ...pairing(selection, isSimple ? Object.fromEntries(needed.map((field) => [field, `$${field}`])) : "$$ROOT"),
    { $match: narrower },
    ...(how.joins ?? []),
    summing({ ...how, by: { own: how.by ?? null, journal: { $cond: ["$~plain", null, "$_journal"] } } }),
  ];
  await view.confirm?.();
  const groups = await view.store.lines
    .aggregate(pipeline, { ...view.options, allowDiskUse: true, batchSize: 50_000 })
    .toArray();
  const doubtful = distinctIds(groups.map(({ _id }) => _id.key.journal));
  const hidden = new Set((await traced(view, selection.book.name, doubtful)).map(String));
  return groups
    .filter(({ _id }) => _id.key.journal === null || hidden.has(String(_id.key.journal)))
    .map((group) => ({ ...subtotalOfGroup(group), key: group._id.key.own }));
}

/** What the hidden lines among the selected ones come to. */
export async function hiddenSubtotals(view: View, selection: Selection, how: Scan): Promise<Subtotal[]> {
  const lines = await candidates(view, selection, view.store.collation ? 0 : tuning.manyVoids);
  if (lines.length >= tuning.manyVoids && !view.store.collation) return pairedOnServer(view, selection, how);
  const hidden = await traced(view, selection.book.name, distinctIds(lines.map(({ _journal }) => _journal)));
  return hidden.length > 0 ? scan(view, narrow(selection, { _journal: { $in: hidden } }), how) : [];
}
