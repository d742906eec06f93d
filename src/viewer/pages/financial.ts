// The balance sheet and the income statement, with a column for each period.
import { type AccountType, NORMAL_SIGN } from "../../schemas/chart.js";
import type { Selection } from "../../storage/query/selection.js";
import { type Subtotal, sumLines } from "../../storage/totals/index.js";
import type { View } from "../../storage/view.js";
import { depthOf } from "../../values/accounts.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { InvalidInputError } from "../../values/errors/index.js";
import { type Period, periodAt, type PeriodLength } from "../../values/time/periods.js";
import { chooseCurrency, type Control, DATES, depthControl, form } from "../controls.js";
import type { Page } from "../frame.js";
import { lastDate } from "../history.js";
import { empty, html } from "../html.js";
import { type Row, tableCsv, tableHtml } from "../table.js";
import { Tree } from "../tree.js";
import { NotFound, type Visit } from "../visit.js";

const LENGTHS = ["month", "quarter", "year"] as const;
const EVERY: Control = {
  name: "every",
  label: "Every",
  options: [
    ["", "Month"],
    ["quarter", "Quarter"],
    ["year", "Year"],
  ],
};
const PERIODS = { usual: 12, most: 60 };
const ROWS_IN_A_SECTION = 40;

type Kind = AccountType | "unclassified";

/** The periods that were asked for, cut to the range; by default the last twelve that the book spans. */
async function periodsOf(view: View, selection: Selection, length: PeriodLength): Promise<Period[]> {
  const { zone } = view.store.layout.calendar;
  const [first, last] = [
    selection.from ?? (await lastDate(view, selection, 1)),
    selection.to ?? (await lastDate(view, selection)),
  ];
  const periods: Period[] = [];
  for (let date = last; date && first && date >= first && (selection.from || periods.length < PERIODS.usual);) {
    const { name, from, to } = periodAt(zone, date, length);
    periods.unshift({
      name,
      from: selection.from && from < first ? first : from,
      to: selection.to && to > last! ? last! : to,
    });
    if (periods.length > PERIODS.most)
      throw new InvalidInputError(
        "from",
        selection.from,
        `it gives more than ${PERIODS.most} columns; choose longer periods`,
      );
    date = new Date(from.getTime() - 1);
  }
  return periods;
}

class Report {
  private readonly trees = new Map<Kind, Tree>();
  private readonly totals = new Map<Kind, Decimal[]>();

  /** `columns` has each column's sums by account. */
  constructor(
    private readonly visit: Visit,
    private readonly currency: string,
    private readonly columns: Subtotal[][],
  ) {
    const { amounts, layout } = visit;
    for (const [column, subtotals] of columns.entries()) {
      for (const sum of amounts.within(subtotals, currency)) {
        const type = layout.chart!.typeOf(sum.account);
        const [kind, amount] = [
          type ?? "unclassified",
          amounts.balance(sum, currency).times(type ? NORMAL_SIGN[type] : 1),
        ] as const;
        (this.trees.get(kind) ?? this.trees.set(kind, new Tree()).get(kind)!).add(sum.account, column, amount);
        const total = this.total(kind);
        this.totals.set(kind, total.with(column, total[column]!.plus(amount)));
      }
    }
  }

  total(kind: Kind): Decimal[] {
    return this.totals.get(kind) ?? this.columns.map(() => Decimal.ZERO);
  }

  get earnings(): Decimal[] {
    return this.total("income").map((income, column) => income.minus(this.total("expense")[column]!));
  }

  row(label: string, sums: readonly Decimal[], kind?: Row["kind"]): Row {
    return { cells: [label, ...sums.map((sum) => this.visit.amounts.figure(sum, this.currency))], kind };
  }

  accounts(kind: Kind): Row[] {
    const { visit, currency } = this;
    const tree = this.trees.get(kind) ?? new Tree();
    const depth = visit.count("depth") ?? (visit.wantsCsv ? Infinity : tree.depthToFit(0, ROWS_IN_A_SECTION));
    const nameOf = tree.namer(visit, 1, depth, { currency: visit.text("currency") });
    return tree.rows(1, depth).map(([account, sums]) => ({
      cells: [
        nameOf(account),
        ...this.columns.map((_, column) => sums[column] && visit.amounts.figure(sums[column], currency)),
      ],
      kind: depthOf(account) === 1 ? "group" : undefined,
    }));
  }

  section(kind: Kind, label: string): Row[] {
    return kind === "unclassified" && !this.trees.has(kind)
      ? []
      : [...this.accounts(kind), this.row(label, this.total(kind), "total")];
  }
}

interface Statement {
  title: string;
  lead: string;
  /** The titles of the columns and the lines in each. */
  columns(periods: Period[]): [string, Pick<Selection, "from" | "to">][];
  rows(report: Report): Row[];
}

async function statementPage(visit: Visit, { title, lead, columns, rows }: Statement): Promise<Page> {
  await visit.open(["from", "to", "every", "depth", "currency"]);
  if (!visit.layout.chart) throw new NotFound("This report needs a ledger that declares its accounts.");
  const [selection, length] = [visit.selection(), visit.choice("every", LENGTHS) ?? "month"];
  const { titles, sums } = await visit.read(async (view) => {
    const periods = await periodsOf(view, selection, length);
    const wanted = periods.length > 0 ? columns(periods) : [];
    const found: Subtotal[][] = [];
    for (const [, range] of wanted) found.push(await sumLines(view, { ...selection, ...range }, "account"));
    return { titles: wanted.map(([name]) => name), sums: found };
  });
  const [currency, currencyControl] = chooseCurrency(visit, visit.amounts.currenciesIn(sums.flat()));
  const table = { caption: title, columns: ["Account", ...titles], rows: rows(new Report(visit, currency, sums)) };
  const filters = form(visit, [...DATES, EVERY, depthControl("To fit"), currencyControl]);
  return {
    title,
    lead: `${lead}${currency && `, in ${currency}`}.`,
    body: html`${filters}${sums.flat().length > 0 ? html`<div class="report">${tableHtml(table)}</div>` : empty("No lines match.")}`,
    csv: () => tableCsv(table),
  };
}

export function balanceSheetPage(visit: Visit): Promise<Page> {
  return statementPage(visit, {
    title: "Balance sheet",
    lead: "At the end of each period, the latest first",
    columns: (periods) => periods.toReversed().map(({ name, to }) => [name, { from: undefined, to }]),
    rows: (report) => [
      ...report.section("asset", "Total assets"),
      ...report.section("liability", "Total liabilities"),
      ...report.accounts("equity"),
      report.row("Earnings to date", report.earnings, "group"),
      report.row(
        "Total equity",
        report.total("equity").map((sum, column) => sum.plus(report.earnings[column]!)),
        "total",
      ),
      ...report.section("unclassified", "Total unclassified"),
    ],
  });
}

export function incomeStatementPage(visit: Visit): Promise<Page> {
  return statementPage(visit, {
    title: "Income statement",
    lead: "For all of the periods and for each, the latest first",
    columns: (periods) => [
      ["Total", { from: periods[0]!.from, to: periods.at(-1)!.to }],
      ...periods
        .toReversed()
        .map(({ name, from, to }): [string, Pick<Selection, "from" | "to">] => [name, { from, to }]),
    ],
    rows: (report) => [
      ...report.section("income", "Total income"),
      ...report.section("expense", "Total expenses"),
      report.row("Net income", report.earnings, "total"),
      ...report.section("unclassified", "Total unclassified"),
    ],
  });
}
