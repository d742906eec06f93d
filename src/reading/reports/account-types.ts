// Which type each account has: by the ledger's chart, or for a book without one by the usual top-level names.
import { type AccountType, type Chart, NORMAL_SIGN } from "../../schemas/chart.js";

export type AccountTypes = Pick<Chart, "typeOf" | "signOf" | "hasOneTypeUnder">;

const USUAL_NAMES: [RegExp, AccountType][] = [
  [/^assets?(:|$)/i, "asset"],
  [/^liabilit(y|ies)(:|$)/i, "liability"],
  [/^equity(:|$)/i, "equity"],
  [/^(income|revenues?)(:|$)/i, "income"],
  [/^expenses?(:|$)/i, "expense"],
];

export const USUAL_TYPES: AccountTypes = {
  typeOf: (account) => USUAL_NAMES.find(([name]) => name.test(account))?.[1],
  signOf: () => undefined,
  hasOneTypeUnder: () => true,
};

/** What a report says when it goes by those names. */
export const TYPES_ASSUMED =
  "There is no chart of accounts, so types are assumed from the names Assets, Liabilities, Equity, Income or Revenue, and Expenses.";

/** Multiplies credits minus debits to put a balance on the account's normal side, if it has one. */
export function normalSignOf(types: AccountTypes | undefined, account: string): 1 | -1 | undefined {
  const type = types?.typeOf(account);
  return types?.signOf(account) ?? (type && NORMAL_SIGN[type]);
}
