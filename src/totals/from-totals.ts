// Sums by account and date: whole days from the totals, and the rest from lines.
import { parentOf } from "../accounts/path.js";
import { readSum, scaleSum } from "../amounts/sum.js";
import type { View } from "../database/view.js";
import type { Selection } from "../query/selection.js";
import { DAY_MS, LAST_MS } from "../values/dates.js";
import type { Fields } from "../values/plain.js";
import { type Position, positionIn } from "./counter.js";
import { blockOf, counterId, cursorId, dayField, dayOf, ofAccount, type Subtree, underAccount } from "./keys.js";
import { type CachedSum, countLines, scan, scanTail, type Slice } from "./scan.js";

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
  days: Days | undefined,
): Promise<{ position: Position; slices: Slice[] } | undefined> {
  const book = selection.book.name;
  const roots: Subtree[] = selection.accounts ?? [null];
  const ranges = [
    { _id: counterId(book) },
    { _id: cursorId(book) },
    ...roots.map((root) => ofAccount(book, root, days && [blockOf(days[0]), blockOf(days[1])])),
    ...(by === "account" ? roots.map((root) => underAccount(book, root, days ? "block" : "all")) : []),
  ];
  const options = { ...view.options, batchSize: 200_000 };
  const { totals } = view.store;
  const found = days
    ? totals.aggregate(datedPipeline(ranges, days), { ...options, allowDiskUse: true })
    : totals.find({ $or: ranges }, { ...options, projection: { _id: 0 } });
  const documents = await found.toArray();
  const position = positionIn(documents);
  if (!position) return undefined;

  const isRoot = new Set(roots);
  const slices = documents.flatMap((total): Slice[] => {
    if (!total.notes || !position.epoch.equals(total.epoch)) return [];
    const account = total.account as Subtree;
    const slice = { account: account ?? "", currency: total.currency, ...readSum(total, total.notes) };
    // A total includes its sub-accounts. Taking each from its parent leaves every account with its own lines.
    return isRoot.has(account)
      ? [slice]
      : [slice, { ...slice, ...scaleSum(slice, -1), account: parentOf(slice.account) ?? "" }];
  });
  return { position, slices };
}

/** Resolves to nothing where the book has no totals, or the range no whole day. */
export async function sumFromTotals(view: View, selection: Selection, by: Grouping): Promise<CachedSum | undefined> {
  const { from, to } = selection;
  const days = (from ?? to) ? wholeDays(selection) : undefined;
  if (days && days[0] > days[1]) return undefined;
  const totals = await readTotals(view, selection, by, days);
  if (!totals) return undefined;

  const how = { byAccount: by !== "total" };
  const middle = days
    ? { ...selection, from: from && new Date(days[0] * DAY_MS), to: to && new Date((days[1] + 1) * DAY_MS - 1) }
    : selection;
  const { counter, cursor } = totals.position;
  const { numbered, unnumbered } = await scanTail(view, middle, { upTo: cursor, counter }, how);
  const ends: Slice[][] = [];
  if (from && from < middle.from!)
    ends.push(await scan(view, { ...selection, to: new Date(middle.from!.getTime() - 1) }, how));
  if (to && to > middle.to!)
    ends.push(await scan(view, { ...selection, from: new Date(middle.to!.getTime() + 1) }, how));
  return {
    slices: [totals.slices, numbered, unnumbered, ...ends].flat(),
    tail: countLines(numbered) + countLines(unnumbered),
  };
}
