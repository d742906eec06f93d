// A statement: lines with a running balance.
import type { Statement } from "../../infer/results.js";
import type { WidestShape } from "../../infer/shape.js";
import { parseSumQuery } from "../../queries/parse.js";
import type { StoredLine } from "../../storage/documents.js";
import { narrow, type Selection } from "../../storage/selection.js";
import type { View } from "../../storage/view.js";
import type { Decimal } from "../../values/amounts/decimal.js";
import { addSums, NOTHING, readSum, type Sum } from "../../values/amounts/sum.js";
import { MOST } from "../../values/bounds.js";
import { parseCount } from "../../values/plain.js";
import { isDate, LAST_MS } from "../../values/time/dates.js";
import type { Call } from "../call.js";
import { parseCursor } from "../cursor.js";
import type { Range } from "../lines.js";
import { type LineOrder, parseOrder, type Place, placeAfter, rangesAfter } from "../order.js";
import { pageOf } from "../pages.js";
import { rowOf } from "../rows.js";
import { totalOf } from "../sums.js";
import { Measure } from "./measure.js";

/**
 * What came before the oldest line of a page, however long before the selection's start. Oldest first, `place` is
 * where the page before it ended. Newest first, it is where the page itself ends.
 */
export async function openingOf(
  view: View,
  selection: Selection,
  place?: Place,
  order: LineOrder = "asc",
): Promise<Sum> {
  const before = (date: Date): Promise<Sum> =>
    totalOf(view, { ...selection, from: undefined, to: new Date(Math.max(date.getTime() - 1, -LAST_MS)) });
  if (!place) return selection.from ? before(selection.from) : NOTHING;
  const [datetime] = place.values;
  const older = narrow(selection, { [order === "asc" ? "$nor" : "$or"]: rangesAfter(place, order) });
  if (!isDate(datetime)) return totalOf(view, older);
  const sum = addSums(await before(datetime), await totalOf(view, { ...older, from: datetime, to: datetime }));
  if (selection.from ?? selection.to) return sum;
  // Lines whose date is stored as something else come first, and are in no range of dates.
  return addSums(sum, await totalOf(view, narrow(selection, { datetime: { $not: { $gte: new Date(-LAST_MS) } } })));
}

/** Credits minus debits, as lines are added oldest first. */
export class RunningBalance {
  constructor(
    private readonly measure: Measure,
    private sum: Sum,
  ) {}

  get balance(): Decimal {
    return this.measure.balance(this.sum);
  }

  /** Adds a line, and gives the balance after it. */
  add(line: StoredLine): Decimal {
    this.sum = addSums(this.sum, readSum(line, 1));
    return this.balance;
  }
}

export interface StatementPage {
  /** The sum of all that is older than the page. */
  earlier: Sum;
  opening: Decimal;
  /** Oldest first, in whichever order they were read. Each has the balance after it. */
  rows: { line: StoredLine; balance: Decimal }[];
  closing: Decimal;
  next: string | null;
}

export async function statementPage(
  view: View,
  selection: Selection,
  measure: Measure,
  { order, after, limit }: Range & { order: "asc" | "reversed" },
): Promise<StatementPage> {
  const { lines, next } = await pageOf(view, selection, { order, after, limit, inWindows: true });
  const oldest = order === "reversed" && lines.length > 0 ? placeAfter(lines) : after;
  const earlier = await openingOf(view, selection, oldest, order);
  const running = new RunningBalance(measure, earlier);
  const opening = running.balance;
  const rows = (order === "asc" ? lines : lines.toReversed()).map((line) => ({ line, balance: running.add(line) }));
  return { earlier, opening, rows, closing: running.balance, next };
}

export async function statement(call: Call, query: unknown): Promise<Statement<WidestShape>> {
  const { layout, book, options } = call;
  const limit = options.limit === undefined ? undefined : parseCount("limit", options.limit, 1, MOST.pageSize);
  const selection = await parseSumQuery(layout, book, query);
  const order = parseOrder(options.order ?? "asc") === "asc" ? "asc" : "reversed";
  const after = parseCursor(options.after, selection, order);
  const measure = new Measure(layout.money, book.precision, selection.currency);
  const { opening, rows, closing, next } = await call.readLines(selection, (view, found) =>
    statementPage(view, found, measure, { order, after, limit }),
  );
  const lines = rows.map(({ line, balance }) => ({ ...rowOf(layout, line), balance: measure.present(balance) }));
  if (order === "reversed") lines.reverse();
  return { opening: measure.present(opening), lines, closing: measure.present(closing), next };
}
