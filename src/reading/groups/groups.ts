// Sums by keys and periods. Accounts and currencies come from the totals, and any other key from a scan on the server.
import { scan, scanEach } from "../../storage/scan.js";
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
import { givesJournalIds, scanFor, type Subtotals, withJournalValues } from "./journal-keys.js";
import { compareValues, type GroupKey, idOf, parseKeys, valueOf } from "./keys.js";
import { checkLength, eachPeriod } from "./periods.js";

/** A row can come from several subtotals, as with `depth`, so this leaves room. */
const MOST_SUBTOTALS = 4 * MOST.groups;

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

/** The subtotals to add up for a grouping, in any number and order. */
async function scannedSubtotals(view: View, selection: Selection, grouping: Grouping): Promise<Subtotals> {
  const { keys } = grouping;
  const how = scanFor(view, keys);
  if (keys.every(({ path }) => !path)) return subtotalsOf(view, selection, how.byAccount ? "account" : "total");
  const less = await lessVoided(view, selection, how);
  if (givesJournalIds(view.store, keys)) {
    const all = async function* (): AsyncGenerator<Subtotal> {
      yield* less;
      yield* scanEach(view, selection, how);
    };
    return withJournalValues(view, selection.book.name, keys, all());
  }
  const subtotals = await scan(view, selection, { ...how, most: MOST_SUBTOTALS });
  if (subtotals.length >= MOST_SUBTOTALS) throw tooMany(grouping);
  return subtotals.concat(less);
}

/** What a subtotal of a scan by some keys has for each key. */
export function valuesOf(subtotal: Subtotal, { keys, depth }: Pick<Grouping, "keys" | "depth">): unknown[] {
  return keys.map((key, index) => {
    if (key.path) return valueOf(key, (subtotal.key as Record<string, unknown>)[`k${index}`]);
    if (key.name === "currency") return subtotal.currency;
    return cutToDepth(subtotal.account, depth);
  });
}

export function inKeyOrder({ keys }: Grouping, a: Group, b: Group): number {
  return keys.reduce((sign, key, index) => sign || compareValues(key, a.values[index], b.values[index]), 0);
}

async function merged(subtotals: Subtotals, grouping: Grouping): Promise<Group[]> {
  const groups = new Map<string, Group>();
  const add = (subtotal: Subtotal): void => {
    const values = valuesOf(subtotal, grouping);
    const id = idOf(values);
    const known = groups.get(id);
    if (known) known.sum = addSums(known.sum, subtotal);
    else if (groups.set(id, { values, sum: subtotal }).size > MOST_SUBTOTALS) throw tooMany(grouping);
  };
  if (Array.isArray(subtotals)) subtotals.forEach(add);
  else for await (const subtotal of subtotals) add(subtotal);
  return [...groups.values()].filter(({ sum }) => sum.notes !== 0).sort((a, b) => inKeyOrder(grouping, a, b));
}

/** The groups of a selection, by period and then by key. */
export async function groupsOf(view: View, asked: Selection, grouping: Grouping): Promise<Group[]> {
  const { every, keys, depth } = grouping;
  if (every) checkLength(view.store.layout.calendar, every);
  const selection = keys.some(({ path }) => path) ? asked : await collapseBelow(view, asked, depth);
  const groups: Group[] = [];
  const add = async (part: Selection, period?: Period): Promise<boolean> => {
    const own = await merged(await scannedSubtotals(view, part, grouping), grouping);
    if (groups.length + own.length > MOST.groups) throw tooMany(grouping);
    for (const group of own)
      groups.push(Object.assign(group, { period: period && { name: period.name, from: part.from!, to: part.to! } }));
    return own.length > 0;
  };
  await (every ? eachPeriod(view, selection, every, add) : add(selection));
  return groups;
}
