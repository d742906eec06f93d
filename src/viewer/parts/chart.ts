// Balances over time, as a line chart that needs no script.
import { scaleLinear } from "d3-scale";
import { line } from "d3-shape";
import {
  before,
  DAY_MS,
  Decimal,
  eachPeriod,
  type Figure,
  type Measure,
  type Period,
  type PeriodLength,
  type Selection,
  spanOf,
  sumLines,
  type View,
} from "../../internal.js";
import type { Visit } from "../visit.js";
import { type Html, html, text } from "./html.js";

const MOST_SERIES = 6;
const SIZES = { wide: { width: 960, height: 250, labels: 8 }, narrow: { width: 360, height: 200, labels: 3 } };
const MARGIN = { top: 12, right: 34, bottom: 26, left: 52 };

interface Point {
  period: Period;
  /** Each series' balance at the end of the period. */
  balances: Figure[];
}

function lengthFor(first: Date, last: Date): PeriodLength {
  const days = (last.getTime() - first.getTime()) / DAY_MS;
  if (days <= 62) return "day";
  if (days <= 1500) return "month";
  return days <= 4500 ? "quarter" : "year";
}

async function pointsOf(visit: Visit, view: View, selection: Selection, measure: Measure): Promise<Point[]> {
  const accounts = selection.accounts!;
  const span = await spanOf(view, selection);
  if (!span) return [];
  const length = lengthFor(span.first, span.last);
  const running = new Map(accounts.map((account) => [account, Decimal.ZERO]));
  const add = async (part: Selection): Promise<boolean> => {
    const sums = await sumLines(view, part, "selected");
    for (const [account, balance] of measure.balancesByAccount(sums))
      running.set(account, running.get(account)!.plus(balance.times(visit.signOf(account))));
    return sums.length > 0;
  };
  const earlier = before(selection);
  if (earlier) await add(earlier);
  const to = selection.to ?? visit.layout.calendar.periodAt(span.last, length).to;
  const points: Point[] = [];
  await eachPeriod(view, { ...selection, to }, length, async (part, period) => {
    const hasLines = await add(part);
    if (hasLines) points.push({ period, balances: [...running.values()].map((balance) => measure.figure(balance)) });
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
export async function balanceChart(
  visit: Visit,
  view: View,
  selection: Selection,
  accounts: readonly string[],
  measure: Measure,
): Promise<Html> {
  const { currency } = measure.unit;
  const names = accounts.slice(0, MOST_SERIES);
  const points = names.length > 0 ? await pointsOf(visit, view, { ...selection, accounts: names }, measure) : [];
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
