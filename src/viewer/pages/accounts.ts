// The tree of accounts, with a column for each currency.
import {
  accountSums,
  collapseBelow,
  collapseToFit,
  Decimal,
  depthOf,
  inNaturalOrder,
  type Measure,
  type OutlineNode,
  outlineOf,
  type OutlineOptions,
  type Selection,
  type View,
} from "../../internal.js";
import { outlineCell, sideNote } from "../parts/cells.js";
import { balanceChart } from "../parts/chart.js";
import { ACCOUNT, type Control, DATES, depthControl, form } from "../parts/controls.js";
import { chooseCurrency, currencyParam } from "../parts/currencies.js";
import type { Page } from "../parts/frame.js";
import { empty, html } from "../parts/html.js";
import { paged, ROWS_ON_A_PAGE } from "../parts/pager.js";
import { linkedNumber, type Row, tableCsv, tableHtml } from "../parts/table.js";
import type { Visit } from "../visit.js";

const SORT: Control = {
  name: "sort",
  label: "Sort by",
  options: [
    ["", "Name"],
    ["largest", "Largest first"],
    ["smallest", "Smallest first"],
  ],
};
const ZERO: Control = {
  name: "zero",
  label: "Zero rows",
  options: [
    ["", "Show"],
    ["hide", "Hide"],
  ],
};

/** Orders accounts by their balance in one column, if the address asks for that. */
function orderOf(visit: Visit, column: number): OutlineOptions["order"] {
  const sort = visit.choice("sort", ["largest", "smallest"]);
  if (sort === undefined) return undefined;
  const balances = new Map<OutlineNode, Decimal>();
  const balanceOf = (node: OutlineNode): Decimal => {
    if (!balances.has(node))
      balances.set(node, (node.amounts[column] ?? Decimal.ZERO).times(visit.signOf(node.account)));
    return balances.get(node)!;
  };
  const direction = sort === "largest" ? -1 : 1;
  return (a, b) => direction * balanceOf(a).compare(balanceOf(b)) || inNaturalOrder(a.account, b.account);
}

/** The selection, with those large parents collapsed whose sub-accounts the page does not show. */
async function collapsed(
  visit: Visit,
  view: View,
  selection: Selection,
  depth: number | undefined,
): Promise<Selection> {
  if (depth !== undefined || visit.wantsCsv) return collapseBelow(view, selection, depth);
  return collapseToFit(view, selection, (account) => account !== selection.accounts?.[0]);
}

function titleOf({ currency }: Measure, count: number, isMovement: boolean): string {
  if (currency) return isMovement ? `Movement, ${currency}` : currency;
  if (count > 1) return "No currency";
  return isMovement ? "Movement" : "Balance";
}

export async function accountsPage(visit: Visit): Promise<Page> {
  await visit.open(["account", "depth", "currency", "sort", "zero", "page"]);
  const { presentation } = visit;
  form(visit, [ACCOUNT, ...DATES]);
  const asked = visit.selection();
  const under = asked.accounts?.[0];
  const givenDepth = visit.count("depth");
  const depth = givenDepth && Math.max(givenDepth, depthOf(under ?? ""));
  const hidesZero = visit.choice("zero", ["hide"]) !== undefined;

  const { measures, control, outline, chart } = await visit.read(async (view) => {
    const selection = await collapsed(visit, view, asked, depth);
    const subtotals = await accountSums(view, selection);
    const currencies = presentation.currenciesIn(subtotals);
    const { currency, control } = chooseCurrency(visit, currencies);
    const measures = currencies.map((each) => presentation.measure(each));
    const trees = measures.map((measure) => measure.tree(subtotals));
    const fit = visit.wantsCsv ? undefined : ROWS_ON_A_PAGE;
    const order = orderOf(visit, currencies.indexOf(currency));
    const outline = outlineOf(trees, { under, depth, fit, collapsed: selection.collapsed, order, hidesZero });
    const roots = outline.filter(({ level }) => level === 0).map(({ account }) => account);
    const chart = !visit.wantsCsv && (await balanceChart(visit, view, asked, roots, presentation.measure(currency)));
    return { measures, control, outline, chart };
  });

  const { shown, pager } = paged(visit, outline);
  const accounts = shown.map(({ account }) => account);
  await visit.names.load(accounts);
  const rows = shown.map((row): Row => {
    const { account, amounts, level } = row;
    const figures = measures.map((measure, column) => {
      const href = visit.link("/lines", { account, currency: currencyParam(visit, measure.currency) });
      return linkedNumber(amounts[column] && measure.figure(amounts[column].times(visit.signOf(account))), href);
    });
    return {
      cells: [outlineCell(visit, row, {}), ...figures, visit.names.of(account)],
      kind: level === 0 ? "group" : undefined,
    };
  });
  const isMovement = asked.from !== undefined;
  const columnsFor = (namesMovement: boolean): string[] => [
    "Account",
    ...measures.map((each) => titleOf(each, measures.length, namesMovement)),
  ];
  const table = tableHtml({ caption: "Accounts", columns: columnsFor(isMovement), rows });
  const saved = { columns: [...columnsFor(false), ...(visit.names.areGiven ? ["Name"] : [])], rows };
  const filters = form(visit, [
    ACCOUNT,
    ...DATES,
    depthControl("To fit"),
    SORT,
    ZERO,
    control && { ...control, label: "Chart and sort in" },
  ]);
  const scope = (await visit.scopeOfSums(asked)).noting(
    visit.wantsCsv && isMovement && "These are the movements in the period.",
    visit.signNote,
  );
  return {
    title: "Accounts",
    scope,
    lead: `${isMovement ? "These are the movements in the period. " : ""}${sideNote(visit, accounts)}`,
    body: html`${filters}${rows.length > 0 ? html`${under === undefined && chart}${table}${pager}${under !== undefined && chart}` : empty("No lines match.")}`,
    csv: (csv) => tableCsv(csv, saved, scope),
  };
}
