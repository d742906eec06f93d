// Sums by keys and periods. Accounts and currencies come from the totals, and any other key from a scan on the server.
import type { GroupRow } from "../../infer/groups.js";
import type { WidestShape } from "../../infer/shape.js";
import { parseQuery, parseSumQuery } from "../../storage/query/parse.js";
import type { Selection } from "../../storage/query/selection.js";
import { scan, type Slice } from "../../storage/totals/index.js";
import type { View } from "../../storage/view.js";
import { addSums, type Sum } from "../../values/amounts/sum.js";
import { MOST } from "../../values/bounds.js";
import { InvalidInputError } from "../../values/errors/index.js";
import { parseCount } from "../../values/plain.js";
import { PERIOD_LENGTHS, type PeriodLength } from "../../values/time/periods.js";
import type { Call } from "../call.js";
import { parsePopulate, populateValues } from "../populate.js";
import { lessVoided, subtotalsOf } from "../sums.js";
import { compareValues, type GroupKey, parseKeys, sortable, valueOf, warnIfRecast } from "./keys.js";
import { eachPeriod } from "./periods.js";

export interface Grouping {
  keys: GroupKey[];
  every: PeriodLength | undefined;
  depth: number | undefined;
}

export interface Group {
  /** In the order of the keys. */
  values: unknown[];
  period?: string | undefined;
  sum: Sum;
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

function tooMany({ keys }: Grouping): Error {
  const names = keys.map(({ name }) => name);
  return new InvalidInputError(
    "by",
    names,
    `it gives more than ${MOST.groups} rows; narrow the query, or group by less`,
  );
}

async function slicesOf(view: View, selection: Selection, grouping: Grouping): Promise<Slice[]> {
  const byAccount = grouping.keys.some(({ name }) => name === "account");
  if (grouping.keys.every(({ path }) => !path)) return subtotalsOf(view, selection, byAccount ? "account" : "total");
  const by = Object.fromEntries(
    grouping.keys.flatMap(({ path }, index) => (path ? [[`k${index}`, { $ifNull: [`$${path}`, null] }]] : [])),
  );
  // More than a row can come from several slices, as with `depth`, so the limit here leaves room.
  const most = 4 * MOST.groups;
  const slices = await scan(view, selection, { byAccount, by, most });
  if (slices.length >= most) throw tooMany(grouping);
  return slices.concat(await lessVoided(view, selection, { byAccount, by }));
}

function merged(slices: readonly Slice[], { keys, depth }: Grouping): Group[] {
  const groups = new Map<string, Group>();
  for (const slice of slices) {
    const values = keys.map((key, index) => {
      if (key.path) return valueOf(key, (slice.key as Record<string, unknown>)[`k${index}`]);
      if (key.name === "currency") return slice.currency;
      return depth === undefined ? slice.account : slice.account.split(":", depth).join(":");
    });
    const id = JSON.stringify(
      values.map((value) => (typeof value === "string" ? value : [sortable(value), String(value)])),
    );
    const known = groups.get(id);
    if (known) known.sum = addSums(known.sum, slice);
    else groups.set(id, { values, sum: slice });
  }
  const order = (a: Group, b: Group): number =>
    keys.reduce((sign, key, index) => sign || compareValues(key, a.values[index], b.values[index]), 0);
  return [...groups.values()].filter(({ sum }) => sum.notes !== 0).sort(order);
}

/** The groups of a selection, by period and then by key. */
export async function groupsOf(view: View, selection: Selection, grouping: Grouping): Promise<Group[]> {
  const groups: Group[] = [];
  const add = async (part: Selection, period?: { name: string }): Promise<boolean> => {
    const own = merged(await slicesOf(view, part, grouping), grouping);
    if (groups.length + own.length > MOST.groups) throw tooMany(grouping);
    for (const group of own) groups.push(Object.assign(group, { period: period?.name }));
    return own.length > 0;
  };
  await (grouping.every ? eachPeriod(view, selection, grouping.every, add) : add(selection));
  return groups;
}

export async function balances(call: Call, query: unknown): Promise<GroupRow<WidestShape, string, undefined, never>[]> {
  const { layout, book } = call;
  const { money } = layout;
  const grouping = parseGrouping(call);
  const names = grouping.keys.map(({ name }) => name);
  const populations = parsePopulate(layout, call.options.populate);
  const stray = populations.find(({ path }) => !names.includes(path));
  if (stray) throw new InvalidInputError("field to populate", stray.path, "it is not in by");
  const currencyAt = money.currencies ? names.indexOf("currency") : -1;
  const asked = await (currencyAt < 0 ? parseSumQuery : parseQuery)(layout, book, query);
  return call.readLines(asked, async (view, selection) => {
    const rows = (await groupsOf(view, selection, grouping)).map(({ values, period, sum }) => {
      const unit = {
        precision: book.precision,
        currency: (values[currencyAt] as string | null | undefined) ?? asked.currency,
      };
      const key = Object.fromEntries(names.map((name, index) => [name, values[index]]));
      return { key, ...(period !== undefined && { period }), ...money.presentSum(sum, unit), notes: sum.notes };
    });
    for (const each of grouping.keys)
      await warnIfRecast(
        layout,
        each,
        rows.map(({ key }) => key[each.name]),
      );
    await populateValues(
      layout,
      rows.map(({ key }) => key),
      populations,
      call.settings,
    );
    return rows;
  });
}
