// A scan sums lines on the server. It is always right, and `src/cache` is only a way to scan fewer lines.
import mongoose, { type mongo } from "mongoose";
import { depthOf } from "../values/accounts.js";
import { exactAmount } from "../values/amounts/server.js";
import { readServerSum, readSum } from "../values/amounts/sum.js";
import type { Fields } from "../values/plain.js";
import { DAY_MS } from "../values/time/dates.js";
import { filterOf, matchOf, type Selection } from "./selection.js";
import type { Subtotal } from "./subtotals.js";
import type { View } from "./view.js";

/** How a sum is split: not at all, by the selection's accounts, or by each line's own account. */
export type Grouping = "total" | "selected" | "account";

export interface Scan {
  byAccount: boolean;
  /** An expression for the account that a line is to count under, as a name or as segments. Default its own. */
  account?: unknown;
  /** One more expression to group by. */
  by?: unknown;
  /** Stages that give each line what `by` needs from elsewhere. */
  joins?: Fields[];
  /** The most subtotals to return. */
  most?: number;
}

/** A line's `dayOf`, or null if its date is stored as something else. */
export const DAY = {
  $cond: [{ $eq: [{ $type: "$datetime" }, "date"] }, { $floor: { $divide: [{ $toLong: "$datetime" }, DAY_MS] } }, null],
};

function textOr(field: string, otherwise: string | null): Fields {
  return { $cond: [{ $eq: [{ $type: field }, "string"] }, field, otherwise] };
}

const SUMS = {
  credit: { $sum: exactAmount("$credit") },
  debit: { $sum: exactAmount("$debit") },
  negative: { $sum: { $min: [0, "$credit", "$debit"] } },
  notes: { $sum: 1 },
};

/** Adds up what `summing` gave. */
export const RESUMMED = Object.fromEntries(Object.keys(SUMS).map((name) => [name, { $sum: `$${name}` }]));

/** A selected account can have very many under it, so the server adds those up too. */
export function scanFor({ accounts }: Selection, by: Grouping): Scan {
  if (by !== "selected" || !accounts) return { byAccount: by !== "total" };
  if (accounts.length === 1) return { byAccount: true, account: { $literal: accounts[0] } };
  const depth = accounts.reduce((most, account) => Math.max(most, depthOf(account)), 0);
  return { byAccount: true, account: { $slice: [{ $split: [textOr("$accounts", ""), ":"] }, depth] } };
}

/** The stage that sums lines by currency, and by whatever else is asked. */
export function summing({ byAccount, account = textOr("$accounts", ""), by }: Scan, apart: boolean = false): Fields {
  const _id = {
    currency: textOr("$currency", null),
    ...(byAccount && { account }),
    ...(by !== undefined && { key: by }),
    ...(apart && { line: "$_id" }),
  };
  return { $group: { _id, ...SUMS } };
}

/**
 * The stages that select lines whose `_seq` meets a condition. Only the two partial indexes give this order, so the
 * sort makes the planner pick them. A hint would too, but would fail, and abort a caller's transaction, without them.
 */
export function bySeq(selection: Selection, _seq: Fields | null): Fields[] {
  return [{ $match: Object.assign(filterOf(selection), { _seq }) }, { $sort: { _seq: 1 } }];
}

export function subtotalOfGroup(group: mongo.Document): Subtotal {
  const { account = "" } = group._id;
  // With `...`, V8 makes a new hidden class for each object, and only a full garbage collection frees those.
  const name = { account: Array.isArray(account) ? account.join(":") : account };
  return Object.assign({}, group._id, name, readServerSum(group));
}

async function groups(
  view: View,
  pipeline: Fields[],
  options: mongo.AggregateOptions = {},
): Promise<mongo.AggregationCursor> {
  await view.confirm?.();
  return view.store.lines.aggregate(pipeline, { allowDiskUse: true, batchSize: 50_000, ...options, ...view.options });
}

function scanned(
  view: View,
  selection: Selection,
  how: Scan,
  reading: mongo.AggregateOptions = {},
): Promise<mongo.AggregationCursor> {
  const { filter, options } = matchOf(view.store, selection);
  // Under a collation the server would also group names that differ, so it is left nothing to group.
  const apart = "collation" in options && (how.byAccount || how.by !== undefined);
  const limit = how.most && !apart ? [{ $limit: how.most }] : [];
  const pipeline = [{ $match: filter }, ...(how.joins ?? []), summing(how, apart), ...limit];
  return groups(view, pipeline, { ...options, ...(view.hint && { hint: view.hint }), ...reading });
}

async function subtotalsIn(cursor: mongo.AggregationCursor): Promise<Subtotal[]> {
  return (await cursor.toArray()).map(subtotalOfGroup);
}

export async function scan(view: View, selection: Selection, how: Scan): Promise<Subtotal[]> {
  return subtotalsIn(await scanned(view, selection, how));
}

/**
 * The same, one subtotal at a time, leaving nothing behind that only a full garbage collection would free. For that, batches
 * are small, and are decoded here: the driver's own decoding can make a new hidden class for each document.
 */
export async function* scanEach(view: View, selection: Selection, how: Scan): AsyncGenerator<Subtotal> {
  const { bsonOptions } = view.store.lines;
  for await (const bytes of await scanned(view, selection, how, { batchSize: 500, raw: true }))
    yield subtotalOfGroup(mongoose.mongo.BSON.deserialize(bytes, bsonOptions));
}

/** Scans the selected lines whose `_seq` meets a condition. */
export async function scanBySeq(view: View, selection: Selection, _seq: Fields | null, how: Scan): Promise<Subtotal[]> {
  return subtotalsIn(await groups(view, [...bySeq(selection, _seq), summing(how)]));
}

/** One line, as `summing` would return it. */
export function subtotalOfLine(line: Fields): Subtotal {
  const { credit, debit, notes } = readSum(line, 1);
  const account = typeof line.accounts === "string" ? line.accounts : "";
  return { account, currency: typeof line.currency === "string" ? line.currency : null, credit, debit, notes };
}
