// Sums by account and date: whole days from the totals, and the rest from lines.
import type { mongo } from "mongoose";
import { parentOf } from "../../values/accounts.js";
import { readSum, scaleSum } from "../../values/amounts/sum.js";
import type { View } from "../view.js";
import type { Selection } from "../query/selection.js";
import { DAY_MS, LAST_MS } from "../../values/dates.js";
import type { Fields } from "../../values/plain.js";
import { checkpointIn, saveCheckpoint, slicesIn } from "./checkpoints.js";
import { type Position, positionIn } from "./counter.js";
import {
  balanceCheckpointId,
  blockOf,
  counterId,
  cursorId,
  dayField,
  dayOf,
  ofAccount,
  type Subtree,
  underAccount,
} from "./keys.js";
import { type CachedSum, countLines, scan, type Slice } from "./scan.js";
import { type Derived, joinedWithTail, scanTail } from "./tail.js";
import { tuning } from "./tuning.js";

/** How far apart a sum's slices are kept: not at all, by the selection's accounts, or by each line's own account. */
export type Grouping = "total" | "selected" | "account";

/** The first and last whole day of a range. */
type Days = [number, number];

function wholeDays({ from, to }: Selection): Days {
  return [dayOf((from?.getTime() ?? -LAST_MS) + DAY_MS - 1), dayOf((to?.getTime() ?? LAST_MS) + 1) - 1];
}

/** For each document, the list of its parts that lie in the range: itself, or at either end some of its days. */
function partsWithin([first, last]: Days): Fields {
  const [firstBlock, lastBlock] = [blockOf(first), blockOf(last)];
  const afterStart = { $or: [{ $gt: ["$block", firstBlock] }, { $gte: ["$$this.k", dayField(first)] }] };
  const beforeEnd = { $or: [{ $lt: ["$block", lastBlock] }, { $lte: ["$$this.k", dayField(last)] }] };
  const someDays = { $filter: { input: { $objectToArray: "$days" }, cond: { $and: [afterStart, beforeEnd] } } };
  const whole = [{ v: { credit: "$credit", debit: "$debit", notes: "$notes" } }];
  return { $cond: [{ $in: ["$block", [firstBlock, lastBlock]] }, someDays, whole] };
}

function datedPipeline(ranges: Fields[], days: Days): Fields[] {
  const inBlocks = { block: { $not: { $lt: blockOf(days[0]) } } };
  const sum = (field: string): Fields => ({ $sum: { $sum: `$parts.v.${field}` } });
  const identity = { epoch: "$epoch", account: "$account", currency: "$currency" };
  return [
    { $match: { $or: ranges } },
    { $match: { $and: [inBlocks, { block: { $not: { $gt: blockOf(days[1]) } } }] } },
    { $project: { ...identity, counter: 1, cursor: 1, parts: partsWithin(days) } },
    {
      $group: {
        _id: identity,
        ...{ counter: { $max: "$counter" }, cursor: { $max: "$cursor" } },
        ...{ credit: sum("credit"), debit: sum("debit"), notes: sum("notes") },
      },
    },
    { $replaceWith: { $mergeObjects: ["$$ROOT", "$_id"] } },
  ];
}

/** Reads the position and the totals in one command: were the collection dropped between two, they would disagree. */
async function readTotals(
  view: View,
  selection: Selection,
  by: Grouping,
  days?: Days,
  alsoId?: string,
): Promise<Derived> {
  const book = selection.book.name;
  const roots: Subtree[] = selection.accounts ?? [null];
  const ranges = [
    { _id: { $in: [counterId(book), cursorId(book), ...(alsoId ? [alsoId] : [])] } },
    ...roots.map((root) => ofAccount(book, root, days && [blockOf(days[0]), blockOf(days[1])])),
    ...(by === "account" ? roots.map((root) => underAccount(book, root, days ? "block" : "all")) : []),
  ];
  const pipeline = days ? datedPipeline(ranges, days) : [{ $match: { $or: ranges } }];
  const joined = by === "total" ? await joinedWithTail(view, selection, pipeline) : undefined;
  if (joined) return joined;
  const options = { ...view.options, batchSize: 200_000 };
  const { totals } = view.store;
  const found = days
    ? totals.aggregate(pipeline, { ...options, allowDiskUse: true })
    : totals.find({ $or: ranges }, { ...options, projection: { _id: 0 } });
  return { documents: await found.toArray() };
}

function slicesOfTotals(documents: readonly mongo.Document[], { epoch }: Position, selection: Selection): Slice[] {
  const isRoot = new Set<Subtree>(selection.accounts ?? [null]);
  return documents.flatMap((total): Slice[] => {
    if (!total.notes || !epoch.equals(total.epoch)) return [];
    const account = total.account as Subtree;
    const slice = { account: account ?? "", currency: total.currency, ...readSum(total, total.notes) };
    // A total includes its sub-accounts. Taking each from its parent leaves every account with its own lines.
    return isRoot.has(account)
      ? [slice]
      : [slice, { ...slice, ...scaleSum(slice, -1), account: parentOf(slice.account) ?? "" }];
  });
}

/** Folds are far apart while writes pour in. A current balance then keeps a checkpoint ahead of the cursor. */
async function sumTotals(view: View, selection: Selection, by: Grouping, days?: Days): Promise<CachedSum | undefined> {
  const _id = by === "total" && !days ? balanceCheckpointId(selection.book.name, selection.accounts) : undefined;
  const { documents, few } = await readTotals(view, selection, by, days, _id);
  const position = positionIn(documents);
  if (!position) return undefined;
  const { counter, cursor } = position;
  const checkpoint = checkpointIn(documents, position);
  const ahead = checkpoint && checkpoint.upTo > cursor ? checkpoint : undefined;
  const known = { upTo: ahead?.upTo ?? cursor, counter, few };
  const { numbered, unnumbered } = await scanTail(view, selection, known, { byAccount: by !== "total" });
  const covered = (ahead ? slicesIn(ahead) : slicesOfTotals(documents, position, selection)).concat(numbered);
  if (_id && counter - known.upTo >= tuning.followStep && countLines(numbered) >= tuning.longTail)
    saveCheckpoint({ view, selection, position, _id }, covered, new Date());
  return { slices: covered.concat(unnumbered), tail: countLines(numbered) + countLines(unnumbered), checkpoint: _id };
}

async function sumDated(view: View, selection: Selection, by: Grouping): Promise<CachedSum | undefined> {
  const days = wholeDays(selection);
  if (days[0] > days[1]) return undefined;
  const { from, to } = selection;
  const [start, end] = [days[0] * DAY_MS, (days[1] + 1) * DAY_MS - 1];
  const middle = await sumTotals(
    view,
    { ...selection, from: from && new Date(start), to: to && new Date(end) },
    by,
    days,
  );
  if (!middle) return undefined;
  const how = { byAccount: by !== "total" };
  const before = from && from.getTime() < start ? await scan(view, { ...selection, to: new Date(start - 1) }, how) : [];
  const after = to && to.getTime() > end ? await scan(view, { ...selection, from: new Date(end + 1) }, how) : [];
  return { slices: middle.slices.concat(before, after), tail: middle.tail };
}

/** Resolves to nothing where the book has no totals, or the range no whole day. */
export function sumFromTotals(view: View, selection: Selection, by: Grouping): Promise<CachedSum | undefined> {
  return (selection.from ?? selection.to) ? sumDated(view, selection, by) : sumTotals(view, selection, by);
}
