// The balance sheet and the income statement: one sum, sorted by the chart's types.
import { type AccountType, NORMAL_SIGN } from "../../schemas/chart.js";
import type { Decimal } from "../../values/amounts/decimal.js";
import { DefinitionError } from "../../values/errors/index.js";
import type { Call } from "../call.js";
import type { Fields } from "../../values/plain.js";
import { type Branch, treeOf } from "./tree.js";
import { turnover } from "./trial-balance.js";

interface Sorted {
  /** The accounts of one type on their normal side; with no type, the undeclared ones, as credits minus debits. */
  tree(type: AccountType | undefined): Branch;
  section(root: Branch): Fields;
  amount(value: Decimal): number | string;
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
  const amount = (value: Decimal): number | string => money.present(value, unit);
  const node = ({ account, balance, children }: Branch): Fields => ({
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

export async function balanceSheet(call: Call, query: unknown): Promise<Fields> {
  const { tree, section, amount } = await sortByType(call, query, "balanceSheet()");
  const earnings = tree("income").balance.minus(tree("expense").balance);
  const equity = tree("equity");
  return {
    assets: section(tree("asset")),
    liabilities: section(tree("liability")),
    equity: { ...section(equity), earnings: amount(earnings), total: amount(equity.balance.plus(earnings)) },
    unclassified: section(tree(undefined)),
  };
}

export async function incomeStatement(call: Call, query: unknown): Promise<Fields> {
  const { tree, section, amount } = await sortByType(call, query, "incomeStatement()");
  const [income, expenses] = [tree("income"), tree("expense")];
  return {
    income: section(income),
    expenses: section(expenses),
    netIncome: amount(income.balance.minus(expenses.balance)),
    unclassified: section(tree(undefined)),
  };
}
