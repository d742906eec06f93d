import type { Statement } from "../../infer/results.js";
import type { WidestShape } from "../../infer/shape.js";
import { addSums, NOTHING, readSum, type Sum } from "../../values/amounts/sum.js";
import type { View } from "../../storage/view.js";
import { parseSumQuery } from "../../storage/query/parse.js";
import { narrow, type Selection } from "../../storage/query/selection.js";
import type { Call } from "../call.js";
import { parseCursor } from "../cursor.js";
import { type Place, rangesAfter } from "../order.js";
import { pageOf } from "../pages.js";
import { rowOf } from "../rows.js";
import { totalOf } from "../sums.js";
import { MOST } from "../../values/bounds.js";
import { isDate, LAST_MS } from "../../values/time/dates.js";
import { parseCount } from "../../values/plain.js";

/** What came before a statement's first line, however long before its `start_date`. */
export async function openingOf(view: View, selection: Selection, after?: Place): Promise<Sum> {
  const before = (date: Date): Promise<Sum> =>
    totalOf(view, { ...selection, from: undefined, to: new Date(Math.max(date.getTime() - 1, -LAST_MS)) });
  if (!after) return selection.from ? before(selection.from) : NOTHING;
  const [datetime] = after.values;
  const upToCursor = narrow(selection, { $nor: rangesAfter(after, "asc") });
  if (!isDate(datetime)) return totalOf(view, upToCursor);
  const sum = addSums(await before(datetime), await totalOf(view, { ...upToCursor, from: datetime, to: datetime }));
  if (selection.from ?? selection.to) return sum;
  // Lines whose date is stored as something else come first, and are in no range of dates.
  return addSums(sum, await totalOf(view, narrow(selection, { datetime: { $not: { $gte: new Date(-LAST_MS) } } })));
}

export async function statement(call: Call, query: unknown): Promise<Statement<WidestShape>> {
  const { layout, book, options } = call;
  const limit = options.limit === undefined ? undefined : parseCount("limit", options.limit, 1, MOST.pageSize);
  const selection = await parseSumQuery(layout, book, query);
  const after = parseCursor(options.after, selection, "asc");
  const [opening, { lines, next }] = await call.readLines(
    selection,
    async (view, found) =>
      [await openingOf(view, found, after), await pageOf(view, found, { order: "asc", after, limit })] as const,
  );
  const unit = { precision: book.precision, currency: selection.currency };
  const present = (sum: Sum): number | string => layout.money.present(layout.money.balance(sum, unit), unit);
  let running = opening;
  const rows = lines.map((line) => {
    running = addSums(running, readSum(line, 1));
    return { ...rowOf(layout, line), balance: present(running) };
  });
  return { opening: present(opening), lines: rows, closing: present(running), next };
}
