// The balance sheet and the income statement: each account's balance, sorted by the chart's types.
import type { AccountNode, BalanceSheet, IncomeStatement, Section } from "../../infer/results.js";
import { type AccountType, type Chart, NORMAL_SIGN } from "../../schemas/chart.js";
import { parseQuery } from "../../storage/query/parse.js";
import { before } from "../../storage/query/selection.js";
import type { Subtotal } from "../../storage/totals/index.js";
import { inTreeOrder } from "../../values/accounts.js";
import type { Decimal } from "../../values/amounts/decimal.js";
import type { Amount } from "../../values/amounts/money.js";
import { DefinitionError } from "../../values/errors/index.js";
import { parseFields } from "../../values/plain.js";
import type { Call } from "../call.js";
import { Report } from "./figures.js";
import { type Branch, treeOf } from "./tree.js";

/** The accounts of each type on their normal side, and the undeclared ones as credits minus debits. */
type Trees = Record<AccountType | "unclassified", Branch>;

function requireChart({ layout: { chart } }: Call, report: string): Chart {
  if (chart) return chart;
  throw new DefinitionError("accounts", undefined, `must be declared for ${report}, which needs their types`);
}

function treesOf(chart: Chart, report: Report, subtotals: readonly Subtotal[]): Trees {
  const typed = [...report.figures(subtotals)]
    .sort(([a], [b]) => inTreeOrder(a, b))
    .map(([account, { balance }]) => ({ account, balance, type: chart.typeOf(account) }));
  const tree = (type?: AccountType): Branch =>
    treeOf(
      typed
        .filter((each) => each.type === type)
        .map(({ account, balance }) => [account, balance.times(type ? NORMAL_SIGN[type] : 1)]),
    );
  return {
    asset: tree("asset"),
    liability: tree("liability"),
    equity: tree("equity"),
    income: tree("income"),
    expense: tree("expense"),
    unclassified: tree(),
  };
}

function earningsIn({ income, expense }: Trees): Decimal {
  return income.balance.minus(expense.balance);
}

function sectionOf(report: Report, root: Branch): Section<Amount> {
  const node = ({ account, balance, children }: Branch): AccountNode<Amount> => ({
    account,
    balance: report.present(balance),
    children: children.map(node),
  });
  return { accounts: root.children.map(node), total: report.present(root.balance) };
}

export async function balanceSheet(call: Call, query: unknown): Promise<BalanceSheet<Amount>> {
  const { calendar } = call.layout;
  // A balance sheet is of a moment, so the query of a period's income statement gives that of its end.
  const { start_date, start_tx_id, ...sinceTheStart } = parseFields("query", query ?? {});
  await parseQuery(call.layout, call.book, { start_date, start_tx_id });
  const chart = requireChart(call, "balanceSheet()");
  const report = await Report.parse(call, sinceTheStart);
  const yearStart = calendar.fiscalYearStart && calendar.periodAt(report.selection.to ?? new Date(), "fiscalYear").from;
  const { all, earlier } = await call.readLines(report.selection, async (view, selection) => ({
    all: await report.subtotals(view, selection),
    earlier: await report.subtotals(view, before({ ...selection, from: yearStart })),
  }));

  const trees = treesOf(chart, report, all);
  const earnings = earningsIn(trees);
  const retained = earningsIn(treesOf(chart, report, earlier));
  const equity = trees.equity.balance.plus(earnings);
  const rounding = trees.asset.balance.minus(trees.liability.balance).minus(equity).minus(trees.unclassified.balance);
  return {
    assets: sectionOf(report, trees.asset),
    liabilities: sectionOf(report, trees.liability),
    equity: {
      ...sectionOf(report, trees.equity),
      earnings: report.present(earnings),
      total: report.present(equity),
      ...(yearStart && { retained: report.present(retained), current: report.present(earnings.minus(retained)) }),
    },
    unclassified: sectionOf(report, trees.unclassified),
    ...(report.valuation && { rounding: report.present(rounding) }),
  };
}

export async function incomeStatement(call: Call, query: unknown): Promise<IncomeStatement<Amount>> {
  const chart = requireChart(call, "incomeStatement()");
  const report = await Report.parse(call, query);
  const trees = treesOf(
    chart,
    report,
    await call.readLines(report.selection, (view, found) => report.subtotals(view, found)),
  );
  return {
    income: sectionOf(report, trees.income),
    expenses: sectionOf(report, trees.expense),
    netIncome: report.present(earningsIn(trees)),
    unclassified: sectionOf(report, trees.unclassified),
  };
}
