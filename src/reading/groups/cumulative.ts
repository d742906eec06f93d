// Gives every group a row in every period, with its balance at the end of that period.
import { before, type Selection } from "../../storage/selection.js";
import type { View } from "../../storage/view.js";
import { addSums, NOTHING, type Sum } from "../../values/amounts/sum.js";
import { groupBy } from "../../values/batches.js";
import { MOST } from "../../values/bounds.js";
import type { PeriodLength } from "../../values/time/periods.js";
import { type Group, type Grouping, groupsOf, inKeyOrder, tooMany } from "./groups.js";
import { idOf } from "./keys.js";
import { periodsOver } from "./periods.js";

export async function cumulativeGroups(
  view: View,
  selection: Selection,
  grouping: Grouping,
  every: PeriodLength,
): Promise<Group[]> {
  const earlier = before(selection);
  const openings = earlier ? await groupsOf(view, earlier, { ...grouping, every: undefined }) : [];
  const movements = await groupsOf(view, selection, grouping);
  const keys = [...new Map([...openings, ...movements].map((group) => [idOf(group.values), group]))].sort(
    ([, a], [, b]) => inKeyOrder(grouping, a, b),
  );
  if (keys.length === 0) return [];

  const from = selection.from ?? movements[0]!.period!.from;
  const to = selection.to ?? movements.at(-1)?.period!.to;
  const closings = new Map<string, Sum>(openings.map(({ values, sum }) => [idOf(values), sum]));
  const movementsIn = groupBy(movements, ({ period }) => period!.name);
  const rows: Group[] = [];
  for (const period of periodsOver(view.store.layout.calendar, every, from, to)) {
    if (rows.length + keys.length > MOST.groups) throw tooMany(grouping);
    const moved = new Map((movementsIn.get(period.name) ?? []).map(({ values, sum }) => [idOf(values), sum]));
    for (const [id, { values }] of keys) {
      const sum = moved.get(id) ?? NOTHING;
      const closing = addSums(closings.get(id) ?? NOTHING, sum);
      closings.set(id, closing);
      rows.push({ values, period, sum, closing });
    }
  }
  return rows;
}
