// Balances over time, as a line chart that needs no script.
import { scaleLinear } from "d3-scale";
import { line } from "d3-shape";
import { eachPeriod } from "../reading/groups/periods.js";
import type { StoredLine } from "../storage/documents.js";
import { filterOf, type Selection } from "../storage/query/selection.js";
import { sumLines } from "../storage/totals/index.js";
import type { View } from "../storage/view.js";
import { Decimal } from "../values/amounts/decimal.js";
import { DAY_MS, LAST_MS } from "../values/time/dates.js";
import type { Period, PeriodLength } from "../values/time/periods.js";
import type { Amounts, Currency, Figure } from "./amounts.js";
import { type Html, html, text } from "./html.js";

const MOST_SERIES = 6;
const SIZES = { wide: { width: 960, height: 250, labels: 8 }, narrow: { width: 360, height: 200, labels: 3 } };
const MARGIN = { top: 12, right: 34, bottom: 26, left: 52 };

interface Point {
  period: Period;
  /** Each series' balance at the end of the period. */
  balances: Figure[];
}

export async function lastDate(
  { store, options }: View,
  selection: Selection,
  order: 1 | -1 = -1,
): Promise<Date | undefined> {
  const filter = filterOf({ ...selection, from: selection.from ?? new Date(-LAST_MS) });
  return (
    await store.lines.findOne<StoredLine>(filter, {
      ...options,
      sort: { datetime: order },
      projection: { _id: 0, datetime: 1 },
    })
  )?.datetime;
}

async function pointsOf(view: View, amounts: Amounts, selection: Selection, currency: Currency): Promise<Point[]> {
  const accounts = selection.accounts!;
  const [first, last] = [await lastDate(view, selection, 1), await lastDate(view, selection)];
  if (!first || !last) return [];
  const days = (last.getTime() - first.getTime()) / DAY_MS;
  const length: PeriodLength = days <= 62 ? "day" : days <= 1500 ? "month" : days <= 4500 ? "quarter" : "year";
  const running = accounts.map(() => Decimal.ZERO);
  const add = async (part: Selection): Promise<boolean> => {
    const sums = await sumLines(view, part, "selected");
    for (const sum of amounts.within(sums, currency)) {
      const index = accounts.indexOf(sum.account);
      running[index] = running[index]!.plus(amounts.balance(sum, currency).times(amounts.signOf(sum.account) ?? 1));
    }
    return sums.length > 0;
  };
  if (selection.from) await add({ ...selection, from: undefined, to: new Date(selection.from.getTime() - 1) });
  const points: Point[] = [];
  await eachPeriod(view, selection, length, async (part, period) => {
    const hasLines = await add(part);
    if (hasLines) points.push({ period, balances: running.map((balance) => amounts.figure(balance, currency)) });
    return hasLines;
  });
  return points;
}

function drawn(points: readonly Point[], names: readonly string[], size: keyof typeof SIZES): Html {
  const { width, height, labels } = SIZES[size];
  const values = points.flatMap(({ balances }) => balances.map(({ value }) => value.toNumber()));
  const x = scaleLinear([points[0]!.period.to, points.at(-1)!.period.to].map(Number), [
    MARGIN.left,
    width - MARGIN.right,
  ]);
  const y = scaleLinear([Math.min(0, ...values), Math.max(0, ...values)], [height - MARGIN.bottom, MARGIN.top]).nice(4);
  const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
  const grid = y
    .ticks(4)
    .map(
      (tick) =>
        html`<line
            class="${tick === 0 ? "axis" : "grid"}"
            x1="${MARGIN.left}"
            x2="${width - MARGIN.right}"
            y1="${y(tick)}"
            y2="${y(tick)}"
          /><text x="${MARGIN.left - 8}" y="${y(tick) + 4}" text-anchor="end">${compact.format(tick)}</text>`,
    );
  let free = -Infinity;
  const dates = points.flatMap(({ period }) => {
    if (x(period.to) < free) return [];
    free = x(period.to) + width / (labels + 1);
    return html`<text x="${x(period.to)}" y="${height - 6}" text-anchor="middle">${period.name}</text>`;
  });
  const series = names.map((name, index) => {
    const spots = points.map(({ period, balances }): [number, number] => [
      x(period.to),
      y(balances[index]!.value.toNumber()),
    ]);
    const dots = spots.map(
      ([cx, cy], at) =>
        html`<circle cx="${cx.toFixed(1)}" cy="${cy.toFixed(1)}" r="3"
          ><title>${name}, ${points[at]!.period.name}: ${points[at]!.balances[index]!.toString()}</title></circle
        >`,
    );
    return html`<g class="series-${index}"><path d="${line().digits(1)(spots)}" />${dots}</g>`;
  });
  const summary = `Balances from ${points[0]!.period.name} to ${points.at(-1)!.period.name}`;
  return html`<svg class="${size}" viewBox="0 0 ${width} ${height}" role="img" aria-label="${summary}">
    ${grid}${dates}${series}
  </svg>`;
}

/** A chart of the first few of `accounts`, none of which lies inside another. */
export async function history(
  view: View,
  amounts: Amounts,
  selection: Selection,
  accounts: readonly string[],
  currency: Currency,
): Promise<Html> {
  const names = accounts.slice(0, MOST_SERIES);
  const points = names.length > 0 ? await pointsOf(view, amounts, { ...selection, accounts: names }, currency) : [];
  if (points.length < 2) return html``;
  const legend =
    names.length > 1 &&
    html`<ul>
      ${names.map((name, index) => html`<li class="series-${index}">${text(name)}</li>`)}
    </ul>`;
  return html`<figure class="chart">
    <figcaption><span>Balance over time${currency && html`, ${text(currency)}`}</span>${legend}</figcaption>
    ${drawn(points, names, "wide")}${drawn(points, names, "narrow")}
  </figure>`;
}
