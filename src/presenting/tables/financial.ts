// The balance sheet and the income statement as tables, with a column for each period.
import {
  balanceSheetSums,
  type Financials,
  type FinancialSums,
  incomeSums,
  presentBalanceSheet,
  presentIncome,
  type SectionName,
} from "../../reading/reports/financial.js";
import type { Measure } from "../../reading/reports/measure.js";
import type { Selection } from "../../storage/selection.js";
import type { View } from "../../storage/view.js";
import type { Decimal } from "../../values/amounts/decimal.js";
import type { Figure } from "../../values/amounts/figure.js";
import { balanceOf } from "../../values/amounts/sum.js";
import { dayAt } from "../../values/time/periods.js";
import type { Zone } from "../../values/time/zone.js";
import type { Column } from "./columns.js";
import { DOES_NOT_BALANCE, roundingLabel } from "./notes.js";
import { outlineOf, type OutlineOptions, type OutlineRow } from "./outline.js";

export interface FinancialRow extends Partial<Omit<OutlineRow, "amounts">> {
  label: string;
  kind: "account" | "earnings" | "total";
  /** The sections whose lines it is the sum of. */
  sections: SectionName[];
  /** For a part of the earnings: whether it has the lines before the fiscal year, or those in it. */
  part?: "retained" | "current";
  figures: (Figure | undefined)[];
}

/** The dates of a column, and its heading. */
export interface Dates extends Pick<Selection, "from" | "to"> {
  title: string;
}

const EARNING: SectionName[] = ["income", "expense"];

/** Makes the rows of a statement that has one `Financials` for each column. */
class Rows {
  constructor(
    private readonly measure: Measure,
    private readonly columns: readonly Financials[],
    private readonly options: OutlineOptions,
  ) {}

  accounts(section: SectionName): FinancialRow[] {
    const trees = this.columns.map(({ sections }) => sections[section]);
    return outlineOf(trees, this.options).map(({ amounts, ...row }) => ({
      ...row,
      kind: "account",
      sections: [section],
      figures: amounts.map((amount) => amount && this.measure.figure(amount)),
    }));
  }

  /** A row, unless the columns have no such figure. */
  sum(row: Omit<FinancialRow, "figures">, amountOf: (column: Financials) => Decimal | undefined): FinancialRow[] {
    const figures = this.columns.map(amountOf).map((amount) => amount && this.measure.figure(amount));
    return figures.some(Boolean) ? [{ ...row, figures }] : [];
  }

  section(section: SectionName, label: string): FinancialRow[] {
    if (section === "unclassified" && this.columns.every(({ sections }) => sections[section].children.length === 0))
      return [];
    const total = this.sum({ label, kind: "total", sections: [section] }, ({ sections }) => sections[section].balance);
    return [...this.accounts(section), ...total];
  }
}

export interface FinancialStatement {
  title: string;
  /** The dates of the lines that it has for a period, and the heading of that column. */
  datesOf(zone: Zone, period: Column): Dates;
  /** Whether the periods add up, and so get a column for their total. */
  hasTotal: boolean;
  sums(view: View, selection: Selection): Promise<FinancialSums>;
  /** As the library gives it. */
  present<T>(financials: Financials, present: (value: Decimal) => T, depth?: number): object;
  rows(measure: Measure, columns: readonly Financials[], options: OutlineOptions): FinancialRow[];
}

export const BALANCE_SHEET: FinancialStatement = {
  title: "Balance sheet",
  datesOf: (zone, { name, to, isNamed }) => ({ title: isNamed ? name : dayAt(zone, to), from: undefined, to }),
  hasTotal: false,
  sums: balanceSheetSums,
  present: presentBalanceSheet,
  rows(measure, columns, options) {
    const rows = new Rows(measure, columns, options);
    const isBalanced = columns.every((column) => column.isBalanced());
    const earnings = { kind: "earnings" as const, sections: EARNING };
    return [
      ...rows.section("asset", "Total assets"),
      ...rows.section("liability", "Total liabilities"),
      ...rows.accounts("equity"),
      ...rows.sum({ ...earnings, label: "Earnings to date" }, (column) => column.earnings),
      ...rows.sum(
        { ...earnings, label: "Retained earnings", level: 1, part: "retained" },
        ({ split }) => split?.retained,
      ),
      ...rows.sum(
        { ...earnings, label: "Current fiscal year", level: 1, part: "current" },
        ({ split }) => split?.current,
      ),
      ...rows.sum({ label: "Total equity", kind: "total", sections: ["equity", ...EARNING] }, ({ equity }) => equity),
      ...rows.sum(
        { label: "Total liabilities and equity", kind: "total", sections: ["liability", "equity", ...EARNING] },
        ({ sections, equity }) => sections.liability.balance.plus(equity),
      ),
      ...rows.section("unclassified", "Total unclassified"),
      ...rows.sum({ label: roundingLabel(isBalanced), kind: "total", sections: [] }, (column) =>
        column.isValued || !isBalanced ? column.difference : undefined,
      ),
    ];
  },
};

export const INCOME_STATEMENT: FinancialStatement = {
  title: "Income statement",
  datesOf: (zone, { name, from, to, isNamed }) => ({
    title: isNamed ? name : `${dayAt(zone, from)} to ${dayAt(zone, to)}`,
    from,
    to,
  }),
  hasTotal: true,
  sums: incomeSums,
  present: presentIncome,
  rows(measure, columns, options) {
    const rows = new Rows(measure, columns, options);
    return [
      ...rows.section("income", "Total income"),
      ...rows.section("expense", "Total expenses"),
      ...rows.sum({ label: "Net income", kind: "total", sections: EARNING }, ({ earnings }) => earnings),
      ...rows.section("unclassified", "Total unclassified"),
    ];
  },
};

/** What a statement has to say, if the lines behind it do not balance. */
export function balanceNote(columns: readonly Financials[]): string | false {
  return columns.some((column) => !column.isBalanced()) && DOES_NOT_BALANCE;
}

/** The columns for some periods, which are given oldest first: any total, and then the latest period first. */
export function datesOfColumns(statement: FinancialStatement, zone: Zone, periods: readonly Column[]): Dates[] {
  const own = periods.toReversed().map((period) => statement.datesOf(zone, period));
  if (!statement.hasTotal || periods.length === 0) return own;
  return [{ title: "Total", from: periods[0]!.from, to: periods.at(-1)!.to }, ...own];
}

export async function sumsOfColumns(
  view: View,
  statement: FinancialStatement,
  selection: Selection,
  columns: readonly Dates[],
): Promise<FinancialSums[]> {
  const sums: FinancialSums[] = [];
  for (const { from, to } of columns) sums.push(await statement.sums(view, { ...selection, from, to }));
  return sums;
}

function movesAnything({ all }: FinancialSums): boolean {
  return all.some((sum) => balanceOf(sum).sign !== 0);
}

/**
 * The columns and their sums, for all of a selection's dates, of which `periods` may be only some. An income statement
 * gets a column for what is earlier, and one for what is later. A balance sheet says what is `unlisted`.
 */
export async function wholeColumns(
  view: View,
  statement: FinancialStatement,
  selection: Selection,
  periods: readonly Column[],
): Promise<{ columns: Dates[]; sums: FinancialSums[]; unlisted?: string | undefined }> {
  const { zone } = view.store.layout.calendar;
  const columns = datesOfColumns(statement, zone, periods);
  if (periods.length === 0) return { columns, sums: [] };
  const [start, end] = [periods[0]!.from, periods.at(-1)!.to];
  const isMoved = async (dates: Dates): Promise<boolean> =>
    movesAnything(await incomeSums(view, { ...selection, ...dates }));
  const later = { title: "Later", from: new Date(end.getTime() + 1), to: undefined };
  const hasLater = !selection.to && (await isMoved(later));
  if (statement.hasTotal) {
    const earlier = { title: "Earlier", from: undefined, to: new Date(start.getTime() - 1) };
    columns.splice(0, 1, { title: "Total", from: selection.from, to: selection.to }, ...(hasLater ? [later] : []));
    if (!selection.from && (await isMoved(earlier))) columns.push(earlier);
  }
  const unlisted =
    hasLater && !statement.hasTotal ? `Entries that are dated after ${dayAt(zone, end)} are left out.` : undefined;
  return { columns, sums: await sumsOfColumns(view, statement, selection, columns), unlisted };
}
