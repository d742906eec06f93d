// The balance sheet and the income statement: each account's balance, sorted by its type.
import type { AccountNode, BalanceSheet, IncomeStatement, Section } from "../../infer/results.js";
import { parseQuery } from "../../queries/parse.js";
import { type AccountType, type Chart, NORMAL_SIGN } from "../../schemas/chart.js";
import { before, type Selection } from "../../storage/selection.js";
import type { Subtotal } from "../../storage/subtotals.js";
import type { View } from "../../storage/view.js";
import { depthOf, inTreeOrder } from "../../values/accounts.js";
import type { Decimal } from "../../values/amounts/decimal.js";
import type { Amount } from "../../values/amounts/money.js";
import { DefinitionError } from "../../values/errors/index.js";
import { parseFields } from "../../values/plain.js";
import type { Call } from "../call.js";
import type { AccountTypes } from "./account-types.js";
import type { Measure } from "./measure.js";
import { accountSums, parseReport } from "./request.js";
import { type Branch, treeOf } from "./tree.js";

export type SectionName = AccountType | "unclassified";

/** The sums by account behind a statement. */
export interface FinancialSums {
  all: Subtotal[];
  /** For a balance sheet of a ledger with a fiscal year: those from before that year. */
  earlier?: Subtotal[];
}

/** All that either statement shows. */
export interface Financials {
  /** The accounts of each type on their normal side, and the undeclared ones as credits minus debits. */
  sections: Record<SectionName, Branch>;
  earnings: Decimal;
  /** With the earnings. */
  equity: Decimal;
  split: Record<"retained" | "current", Decimal> | undefined;
  /** The assets, less all the other sections. In a book that balances, only a valuation has any, from rounding. */
  difference: Decimal;
  isValued: boolean;
  isBalanced(): boolean;
}

/** The sums of a balance sheet at the selection's end. */
export async function balanceSheetSums(view: View, selection: Selection): Promise<FinancialSums> {
  const { calendar } = view.store.layout;
  const all = await accountSums(view, { ...selection, from: undefined });
  if (!calendar.fiscalYearStart) return { all };
  const { from } = calendar.periodAt(selection.to ?? new Date(), "fiscalYear");
  return { all, earlier: await accountSums(view, before({ ...selection, from })) };
}

export async function incomeSums(view: View, selection: Selection): Promise<FinancialSums> {
  return { all: await accountSums(view, selection) };
}

function sectionsOf(types: AccountTypes, measure: Measure, subtotals: readonly Subtotal[]): Financials["sections"] {
  const typed = [...measure.balancesByAccount(subtotals)]
    .sort(([a], [b]) => inTreeOrder(a, b))
    .map(([account, balance]) => ({ account, balance, type: types.typeOf(account) }));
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

function earningsIn({ income, expense }: Financials["sections"]): Decimal {
  return income.balance.minus(expense.balance);
}

export function financialsOf(types: AccountTypes, measure: Measure, { all, earlier }: FinancialSums): Financials {
  const sections = sectionsOf(types, measure, all);
  const { asset, liability, unclassified } = sections;
  const earnings = earningsIn(sections);
  const equity = sections.equity.balance.plus(earnings);
  const retained = earlier && earningsIn(sectionsOf(types, measure, earlier));
  return {
    sections,
    earnings,
    equity,
    split: retained && { retained, current: earnings.minus(retained) },
    difference: asset.balance.minus(liability.balance).minus(equity).minus(unclassified.balance),
    isValued: measure.valuation !== undefined,
    isBalanced: () => measure.isBalanced(all),
  };
}

type Present<T> = (value: Decimal) => T;

function presentSection<T>(root: Branch, present: Present<T>, depth: number): Section<T> {
  const node = ({ account, balance, children }: Branch): AccountNode<T> => ({
    account,
    balance: present(balance),
    children: depthOf(account) < depth ? children.map(node) : [],
  });
  return { accounts: root.children.map(node), total: present(root.balance) };
}

export function presentBalanceSheet<T>(
  financials: Financials,
  present: Present<T>,
  depth: number = Infinity,
): BalanceSheet<T> {
  const { sections, earnings, equity, split, difference, isValued } = financials;
  return {
    assets: presentSection(sections.asset, present, depth),
    liabilities: presentSection(sections.liability, present, depth),
    equity: {
      ...presentSection(sections.equity, present, depth),
      earnings: present(earnings),
      total: present(equity),
      ...(split && { retained: present(split.retained), current: present(split.current) }),
    },
    unclassified: presentSection(sections.unclassified, present, depth),
    ...(isValued && { rounding: present(difference) }),
  };
}

export function presentIncome<T>(
  { sections, earnings }: Financials,
  present: Present<T>,
  depth: number = Infinity,
): IncomeStatement<T> {
  return {
    income: presentSection(sections.income, present, depth),
    expenses: presentSection(sections.expense, present, depth),
    netIncome: present(earnings),
    unclassified: presentSection(sections.unclassified, present, depth),
  };
}

function requireChart({ layout: { chart } }: Call, report: string): Chart {
  if (chart) return chart;
  throw new DefinitionError("accounts", undefined, `must be declared for ${report}, which needs their types`);
}

export async function balanceSheet(call: Call, query: unknown): Promise<BalanceSheet<Amount>> {
  // A balance sheet ignores `start_date`. So the query for a period's income statement also gives the balance sheet at
  // its end.
  const { start_date, start_tx_id, ...sinceTheStart } = parseFields("query", query ?? {});
  await parseQuery(call.layout, call.book, { start_date, start_tx_id });
  const chart = requireChart(call, "balanceSheet()");
  const { selection, measure } = await parseReport(call, sinceTheStart);
  const financials = financialsOf(chart, measure, await call.readLines(selection, balanceSheetSums));
  return presentBalanceSheet(financials, (value) => measure.present(value));
}

export async function incomeStatement(call: Call, query: unknown): Promise<IncomeStatement<Amount>> {
  const chart = requireChart(call, "incomeStatement()");
  const { selection, measure } = await parseReport(call, query);
  const financials = financialsOf(chart, measure, await call.readLines(selection, incomeSums));
  return presentIncome(financials, (value) => measure.present(value));
}
