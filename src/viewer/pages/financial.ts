// The balance sheet and the income statement, with a column for each period.
import {
  BALANCE_SHEET,
  balanceNote,
  collapseBelow,
  collapseToFit,
  columnsOf,
  type FinancialRow,
  financialsOf,
  type FinancialStatement,
  INCOME_STATEMENT,
  type Measure,
  type Selection,
  TYPES_ASSUMED,
  type View,
  wholeColumns,
} from "../../internal.js";
import { indented, outlineCell } from "../parts/cells.js";
import { type Control, DATES, depthControl, form, lengthsOf } from "../parts/controls.js";
import {
  chooseMeasure,
  measureParams,
  otherCurrencies,
  RATE,
  valuationAsked,
  valuationControls,
} from "../parts/currencies.js";
import type { Page } from "../parts/frame.js";
import { empty, html, text } from "../parts/html.js";
import { linkedNumber, type Row, tableCsv, wideTableHtml } from "../parts/table.js";
import type { Dates, Visit } from "../visit.js";

const ROWS_IN_A_SECTION = 150;

/** The selection, with those large parents collapsed whose sub-accounts the page does not show. */
async function collapsed(visit: Visit, view: View, selection: Selection, isValued: boolean): Promise<Selection> {
  const depth = visit.count("depth");
  // A valuation rounds each account by itself, so it has to read them all.
  const mayCollapse = (account: string): boolean => !isValued && visit.types.hasOneTypeUnder(account);
  if (depth !== undefined || visit.wantsCsv) return collapseBelow(view, selection, depth, mayCollapse);
  return collapseToFit(view, selection, mayCollapse);
}

/** The dates of the lines behind a row in a column. The two parts of the earnings meet at the fiscal year's start. */
function datesOf({ layout }: Visit, { part }: FinancialRow, column: Dates): Dates {
  if (!part) return column;
  const { from } = layout.calendar.periodAt(column.to ?? new Date(), "fiscalYear");
  return part === "current" ? { from, to: column.to } : { to: new Date(from.getTime() - 1) };
}

/** The address of the lines behind a figure, if it is the sum of some. */
function linesBehind(visit: Visit, measure: Measure, row: FinancialRow, column: Dates): string | undefined {
  const { account, sections, part } = row;
  // In a valuation, the current year is the difference of two rounded sums.
  if (sections.length === 0 || (measure.valuation && part === "current")) return undefined;
  const dates = visit.paramsFor(datesOf(visit, row, column));
  return visit.link("/lines", { account, ...measureParams(visit, measure), ...dates, type: sections.join(",") });
}

function rowOf(visit: Visit, measure: Measure, row: FinancialRow, columns: readonly Dates[]): Row {
  const { account, label, level = 0, hasMore = false, kind } = row;
  const name =
    account === undefined
      ? { plain: label, shown: indented(level, text(label)) }
      : outlineCell(
          visit,
          { account, label, level, hasMore },
          { currency: visit.text("currency"), ...visit.paramsFor(columns[0] ?? {}) },
        );
  const figures = row.figures.map((figure, index) => {
    const href = linesBehind(visit, measure, row, columns[index]!);
    return href ? linkedNumber(figure, href) : figure;
  });
  return { cells: [name, ...figures], kind: kind === "total" ? "total" : level === 0 ? "group" : undefined };
}

async function financialPage(visit: Visit, statement: FinancialStatement, lead: string): Promise<Page> {
  await visit.open(["every", "depth", "currency", "value"], RATE);
  const { layout, types } = visit;
  const lengths = lengthsOf(visit);
  const everyControl: Control = { name: "every", label: "Every", options: [["", "To fit"], ...lengths] };
  const controls = [...DATES, everyControl, depthControl("To fit")];
  const folded = valuationControls(visit);
  form(visit, controls, folded);
  const asked = visit.selection();
  const every = visit.choice(
    "every",
    lengths.map(([length]) => length),
  );
  const valued = valuationAsked(visit);

  const { selection, columns, sums, unlisted } = await visit.read(async (view) => {
    const selection = await collapsed(visit, view, asked, valued !== undefined);
    const periods = await columnsOf(view, asked, every);
    return { selection, ...(await wholeColumns(view, statement, selection, periods)) };
  });
  const subtotals = sums.flatMap(({ all }) => all);
  const { measure, control } = chooseMeasure(visit, valued, subtotals);
  const options = {
    depth: visit.count("depth"),
    fit: visit.wantsCsv ? undefined : ROWS_IN_A_SECTION,
    collapsed: selection.collapsed,
  };
  const financials = sums.map((each) => financialsOf(types, measure, each));
  const found = statement.rows(measure, financials, options);
  await visit.names.load(visit.wantsCsv ? [] : found.map(({ account }) => account));
  const table = {
    caption: statement.title,
    columns: ["Account", ...columns.map(({ title }) => title)],
    rows: found.map((row) => rowOf(visit, measure, row, columns)),
    lastInFile: ["Earlier", "Later"],
  };
  // The first column covers all the others.
  const scope = (await visit.scopeOfSums({ ...asked, ...columns[0] }, measure, subtotals)).noting(
    balanceNote(financials),
    unlisted,
    visit.wantsCsv && !layout.chart && TYPES_ASSUMED,
  );
  const filters = form(visit, [...controls, control], folded);
  return {
    title: statement.title,
    scope,
    remedies: otherCurrencies(visit, measure, subtotals),
    lead: `${lead}, the latest first.${layout.chart ? "" : ` ${TYPES_ASSUMED}`}`,
    body: html`${filters}${subtotals.length > 0 && !visit.wantsCsv ? wideTableHtml(table) : empty("No lines match.")}`,
    csv: (csv) => tableCsv(csv, table, scope),
  };
}

export function balanceSheetPage(visit: Visit): Promise<Page> {
  return financialPage(visit, BALANCE_SHEET, "At the end of each period");
}

export function incomeStatementPage(visit: Visit): Promise<Page> {
  return financialPage(visit, INCOME_STATEMENT, "The total, and each period");
}
