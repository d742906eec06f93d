// Sums by keys and periods. Accounts and currencies come from the totals, and any other key from a scan on the server.
import { scan, type Scan } from "../../storage/scan.js";
import type { Selection } from "../../storage/selection.js";
import type { Subtotal } from "../../storage/subtotals.js";
import type { View } from "../../storage/view.js";
import { cutToDepth } from "../../values/accounts.js";
import { addSums, type Sum } from "../../values/amounts/sum.js";
import { MOST } from "../../values/bounds.js";
import { InvalidInputError } from "../../values/errors/index.js";
import { parseCount } from "../../values/plain.js";
import { type Period, PERIOD_LENGTHS, type PeriodLength } from "../../values/time/periods.js";
import type { Call } from "../call.js";
import { collapseBelow, lessVoided, subtotalsOf } from "../sums.js";
import { compareValues, type GroupKey, JOURNAL, parseKeys, sortable, valueOf } from "./keys.js";
import { checkLength, eachPeriod } from "./periods.js";

export interface Grouping {
  keys: GroupKey[];
  every: PeriodLength | undefined;
  depth: number | undefined;
}

export interface Group {
  /** In the order of the keys. */
  values: unknown[];
  /** It is cut to the dates of the query. */
  period?: Period | undefined;
  sum: Sum;
  /** With all that came before. */
  closing?: Sum;
}

export function parseGrouping({ layout, options: { by, every, depth } }: Pick<Call, "layout" | "options">): Grouping {
  const keys = parseKeys(layout, by);
  if (every !== undefined && !PERIOD_LENGTHS.includes(every as PeriodLength))
    throw new InvalidInputError("every", every, `expected one of ${PERIOD_LENGTHS.join(", ")}`);
  if (depth !== undefined && !keys.some(({ name }) => name === "account"))
    throw new InvalidInputError("depth", depth, 'it needs "account" in by');
  return {
    keys,
    every: every as Grouping["every"],
    depth: depth === undefined ? undefined : parseCount("depth", depth, 1),
  };
}

export function tooMany({ keys }: Grouping): Error {
  const names = keys.map(({ name }) => name);
  return new InvalidInputError(
    "by",
    names,
    `it gives more than ${MOST.groups} rows; narrow the query, or group by less`,
  );
}

/** The scan that keeps lines apart by some keys. */
export function scanFor({ store }: View, keys: readonly GroupKey[]): Scan {
  const by = Object.fromEntries(
    keys.flatMap(({ path }, index) => (path ? [[`k${index}`, { $ifNull: [`$${path}`, null] }]] : [])),
  );
  const $lookup = { from: store.journals.collectionName, localField: "_journal", foreignField: "_id", as: JOURNAL };
  const joins = [{ $lookup }, { $unwind: { path: `$${JOURNAL}`, preserveNullAndEmptyArrays: true } }];
  return {
    byAccount: keys.some(({ name }) => name === "account"),
    by,
    ...(keys.some(({ path }) => path?.startsWith(`${JOURNAL}.`)) && { joins }),
  };
}

async function scannedSubtotals(view: View, selection: Selection, grouping: Grouping): Promise<Subtotal[]> {
  const how = scanFor(view, grouping.keys);
  if (grouping.keys.every(({ path }) => !path))
    return subtotalsOf(view, selection, how.byAccount ? "account" : "total");
  // More than a row can come from several subtotals, as with `depth`, so the limit here leaves room.
  const most = 4 * MOST.groups;
  const subtotals = await scan(view, selection, { ...how, most });
  if (subtotals.length >= most) throw tooMany(grouping);
  return subtotals.concat(await lessVoided(view, selection, how));
}

/** What a subtotal of such a scan has for each key. */
export function valuesOf(subtotal: Subtotal, { keys, depth }: Pick<Grouping, "keys" | "depth">): unknown[] {
  return keys.map((key, index) => {
    if (key.path) return valueOf(key, (subtotal.key as Record<string, unknown>)[`k${index}`]);
    if (key.name === "currency") return subtotal.currency;
    return cutToDepth(subtotal.account, depth);
  });
}

/** Text that is the same for the same values. */
export function idOf(values: readonly unknown[]): string {
  return JSON.stringify(values.map((value) => (typeof value === "string" ? value : [sortable(value), String(value)])));
}

export function inKeyOrder({ keys }: Grouping, a: Group, b: Group): number {
  return keys.reduce((sign, key, index) => sign || compareValues(key, a.values[index], b.values[index]), 0);
}

function merged(subtotals: readonly Subtotal[], grouping: Grouping): Group[] {
  const groups = new Map<string, Group>();
  for (const subtotal of subtotals) {
    const values = valuesOf(subtotal, grouping);
    const id = idOf(values);
    const known = groups.get(id);
    if (known) known.sum = addSums(known.sum, subtotal);
    else groups.set(id, { values, sum: subtotal });
  }
  return [...groups.values()].filter(({ sum }) => sum.notes !== 0).sort((a, b) => inKeyOrder(grouping, a, b));
}

/** The groups of a selection, by period and then by key. */
export async function groupsOf(view: View, asked: Selection, grouping: Grouping): Promise<Group[]> {
  const { every, keys, depth } = grouping;
  if (every) checkLength(view.store.layout.calendar, every);
  const selection = keys.some(({ path }) => path) ? asked : await collapseBelow(view, asked, depth);
  const groups: Group[] = [];
  const add = async (part: Selection, period?: Period): Promise<boolean> => {
    const own = merged(await scannedSubtotals(view, part, grouping), grouping);
    if (groups.length + own.length > MOST.groups) throw tooMany(grouping);
    for (const group of own)
      groups.push(Object.assign(group, { period: period && { name: period.name, from: part.from!, to: part.to! } }));
    return own.length > 0;
  };
  await (every ? eachPeriod(view, selection, every, add) : add(selection));
  return groups;
}
