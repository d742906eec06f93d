// The balance sheet and the income statement, with a column for each period.
import {
  BALANCE_SHEET,
  collapseBelow,
  collapseToFit,
  columnsOf,
  datesOfColumns,
  type FinancialRow,
  financialsOf,
  type FinancialStatement,
  INCOME_STATEMENT,
  type Measure,
  type Selection,
  sumsOfColumns,
  TYPES_ASSUMED,
  type View,
} from "../../internal.js";
import { indented, outlineCell } from "../parts/cells.js";
import { type Control, DATES, depthControl, form, lengthsOf } from "../parts/controls.js";
import { chooseCurrency, currencyParam, RATE, valuationAsked, valuationControls } from "../parts/currencies.js";
import type { Page } from "../parts/frame.js";
import { empty, html, text } from "../parts/html.js";
import { linkedNumber, type Row, tableCsv, wideTableHtml } from "../parts/table.js";
import type { Dates, Visit } from "../visit.js";

const ROWS_IN_A_SECTION = 40;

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

/** The address of the lines behind a figure. An account's page has one currency, and its sub-accounts of any type. */
function linesBehind(visit: Visit, measure: Measure, row: FinancialRow, column: Dates): string {
  const { types } = visit;
  const { account, sections } = row;
  const params = {
    account,
    currency: currencyParam(visit, measure.currency),
    ...visit.paramsFor(datesOf(visit, row, column)),
  };
  const isInSection = (name: string): boolean => (types.typeOf(name) ?? "unclassified") === sections[0];
  const isWhole =
    account !== undefined && types.hasOneTypeUnder(account) && isInSection(account) && isInSection(`${account}:*`);
  if (isWhole) return visit.link(measure.valuation ? "/entries" : "/statement", params);
  return visit.link("/entries", { ...params, type: sections.join(",") });
}

function rowOf(visit: Visit, measure: Measure, row: FinancialRow, columns: readonly Dates[]): Row {
  const { account, label, level = 0, hasMore = false, kind, sections } = row;
  const name =
    account === undefined
      ? { plain: label, shown: indented(level, text(label)) }
      : outlineCell(
          visit,
          { account, label, level, hasMore },
          { currency: visit.text("currency"), ...visit.paramsFor(columns[0] ?? {}) },
        );
  const figures = row.figures.map((figure, index) =>
    sections.length > 0 ? linkedNumber(figure, linesBehind(visit, measure, row, columns[index]!)) : figure,
  );
  return { cells: [name, ...figures], kind: kind === "total" ? "total" : level === 0 ? "group" : undefined };
}

async function financialPage(visit: Visit, statement: FinancialStatement, lead: string): Promise<Page> {
  await visit.open(["every", "depth", "currency", "value"], RATE);
  const { layout, presentation, types } = visit;
  const lengths = lengthsOf(visit);
  const everyControl: Control = { name: "every", label: "Every", options: [["", "To fit"], ...lengths] };
  const controls = [...DATES, everyControl, depthControl("To fit")];
  const folded = valuationControls(visit);
  form(visit, controls, { folded });
  const asked = visit.selection();
  const every = visit.choice(
    "every",
    lengths.map(([length]) => length),
  );
  const valued = valuationAsked(visit);

  const { selection, columns, sums } = await visit.read(async (view) => {
    const selection = await collapsed(visit, view, asked, valued !== undefined);
    const columns = datesOfColumns(statement, layout.calendar.zone, await columnsOf(view, asked, every));
    return { selection, columns, sums: await sumsOfColumns(view, statement, selection, columns) };
  });
  const subtotals = sums.flatMap(({ all }) => all);
  const { currency, control } = chooseCurrency(visit, presentation.currenciesIn(subtotals));
  const measure = valued ?? presentation.measure(currency);
  const options = {
    depth: visit.count("depth"),
    fit: visit.wantsCsv ? undefined : ROWS_IN_A_SECTION,
    collapsed: selection.collapsed,
  };
  const found = statement.rows(
    measure,
    sums.map((each) => financialsOf(types, measure, each)),
    options,
  );
  await visit.names.load(visit.wantsCsv ? [] : found.map(({ account }) => account));
  const table = {
    caption: statement.title,
    columns: ["Account", ...columns.map(({ title }) => title)],
    rows: found.map((row) => rowOf(visit, measure, row, columns)),
  };
  // The first column covers all the others.
  const scope = visit.scopeOf({ ...asked, ...columns[0] }, measure);
  const filters = form(visit, [...controls, !valued && control], { folded });
  return {
    title: statement.title,
    scope,
    lead: `${lead}, the latest first.${layout.chart ? "" : ` ${TYPES_ASSUMED}`}`,
    body: html`${filters}${subtotals.length > 0 && !visit.wantsCsv ? wideTableHtml(table) : empty("No lines match.")}`,
    csv: (csv) => tableCsv(csv, table, scope),
  };
}

export function balanceSheetPage(visit: Visit): Promise<Page> {
  return financialPage(visit, BALANCE_SHEET, "At the end of each period");
}

export function incomeStatementPage(visit: Visit): Promise<Page> {
  return financialPage(visit, INCOME_STATEMENT, "For all of the periods and for each");
}
