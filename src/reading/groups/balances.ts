// `book.balances`: groups as callers get them.
import type { GroupRow } from "../../infer/groups.js";
import type { WidestShape } from "../../infer/shape.js";
import { parseQuery, parseSumQuery } from "../../queries/parse.js";
import { InvalidInputError } from "../../values/errors/index.js";
import { parseFlag } from "../../values/options.js";
import type { Fields } from "../../values/plain.js";
import { isFiscal, type Period, type PeriodLength } from "../../values/time/periods.js";
import type { Call } from "../call.js";
import { parsePopulate, populateValues } from "../populate.js";
import { refuseStartId } from "../reports/request.js";
import { cumulativeGroups } from "./cumulative.js";
import { groupsOf, parseGrouping } from "./groups.js";
import { warnIfRecast } from "./keys.js";

/** A query cannot name a week or a fiscal period, so those come with their dates. */
function periodFields(every: PeriodLength, { name, from, to }: Period): Fields {
  const isNamed = every !== "week" && !isFiscal(every);
  return { period: name, ...(!isNamed && { start_date: new Date(from), end_date: new Date(to) }) };
}

export async function balances(call: Call, query: unknown): Promise<GroupRow<WidestShape, string, undefined, never>[]> {
  const { layout, book } = call;
  const { money } = layout;
  const grouping = parseGrouping(call);
  const { every } = grouping;
  const isCumulative = parseFlag("cumulative", call.options.cumulative, false);
  if (isCumulative && !every) throw new InvalidInputError("cumulative", true, "it needs every");
  if (isCumulative) refuseStartId(query, "cumulative");
  const names = grouping.keys.map(({ name }) => name);
  const populations = parsePopulate(layout, call.options.populate);
  const stray = populations.find(({ path }) => !names.includes(path));
  if (stray) throw new InvalidInputError("field to populate", stray.path, "it is not in by");
  const currencyAt = money.currencies ? names.indexOf("currency") : -1;
  const asked = await (currencyAt < 0 ? parseSumQuery : parseQuery)(layout, book, query);
  const groups = await call.readLines(asked, (view, selection) =>
    isCumulative ? cumulativeGroups(view, selection, grouping, every!) : groupsOf(view, selection, grouping),
  );
  const rows = groups.map(({ values, period, sum, closing }) => {
    const unit = {
      precision: book.precision,
      currency: (values[currencyAt] as string | null | undefined) ?? asked.currency,
    };
    const key = Object.fromEntries(names.map((name, index) => [name, values[index]]));
    return {
      key,
      ...(period && periodFields(every!, period)),
      ...money.presentSum(sum, unit),
      notes: sum.notes,
      ...(closing && { closing: money.presentSum(closing, unit).balance }),
    };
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
}
