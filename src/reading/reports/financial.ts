// The balance sheet and the income statement: one sum, sorted by the chart's types.
import type { AccountNode, BalanceSheet, IncomeStatement, Section } from "../../infer/results.js";
import type { Amount } from "../../values/amounts/money.js";
import { type AccountType, NORMAL_SIGN } from "../../schemas/chart.js";
import type { Decimal } from "../../values/amounts/decimal.js";
import { DefinitionError } from "../../values/errors/index.js";
import type { Call } from "../call.js";
import { parseQuery } from "../../storage/query/parse.js";
import { parseFields } from "../../values/plain.js";
import { type Branch, treeOf } from "./tree.js";
import { turnover } from "./trial-balance.js";

interface Sorted {
  /** The accounts of one type on their normal side; with no type, the undeclared ones, as credits minus debits. */
  tree(type: AccountType | undefined): Branch;
  section(root: Branch): Section<Amount>;
  amount(value: Decimal): Amount;
}

async function sortByType(call: Call, query: unknown, report: string): Promise<Sorted> {
  const { chart, money } = call.layout;
  if (!chart)
    throw new DefinitionError("accounts", undefined, `must be declared for ${report}, which needs their types`);
  const { sums, unit } = await turnover(call, query);
  const typed = sums.map(([account, sum]) => ({
    account,
    type: chart.typeOf(account),
    balance: money.balance(sum, unit),
  }));
  const amount = (value: Decimal): Amount => money.present(value, unit);
  const node = ({ account, balance, children }: Branch): AccountNode<Amount> => ({
    account,
    balance: amount(balance),
    children: children.map(node),
  });
  return {
    tree: (type) =>
      treeOf(
        typed
          .filter((each) => each.type === type)
          .map(({ account, balance }) => [account, balance.times(type ? NORMAL_SIGN[type] : 1)]),
      ),
    section: (root) => ({ accounts: root.children.map(node), total: amount(root.balance) }),
    amount,
  };
}

export async function balanceSheet(call: Call, query: unknown): Promise<BalanceSheet<Amount>> {
  // A balance sheet is of a moment, so the query of a period's income statement gives that of its end.
  const { start_date, start_tx_id, ...sinceTheStart } = parseFields("query", query ?? {});
  await parseQuery(call.layout, call.book, { start_date, start_tx_id });
  const { tree, section, amount } = await sortByType(call, sinceTheStart, "balanceSheet()");
  const earnings = tree("income").balance.minus(tree("expense").balance);
  const equity = tree("equity");
  return {
    assets: section(tree("asset")),
    liabilities: section(tree("liability")),
    equity: { ...section(equity), earnings: amount(earnings), total: amount(equity.balance.plus(earnings)) },
    unclassified: section(tree(undefined)),
  };
}

export async function incomeStatement(call: Call, query: unknown): Promise<IncomeStatement<Amount>> {
  const { tree, section, amount } = await sortByType(call, query, "incomeStatement()");
  const [income, expenses] = [tree("income"), tree("expense")];
  return {
    income: section(income),
    expenses: section(expenses),
    netIncome: amount(income.balance.minus(expenses.balance)),
    unclassified: section(tree(undefined)),
  };
}
