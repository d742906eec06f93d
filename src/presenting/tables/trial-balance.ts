// The trial balance as a table, with each account on its normal side.
import { type AccountTypes, normalSignOf } from "../../reading/reports/account-types.js";
import type { Measure } from "../../reading/reports/measure.js";
import { trialOf, type TrialSums } from "../../reading/reports/trial-balance.js";
import type { Selection } from "../../storage/selection.js";
import { inNaturalOrder } from "../../values/accounts.js";
import type { Figure } from "../../values/amounts/figure.js";

export type TrialFigure = "opening" | "debit" | "credit" | "balance" | "closing";

export interface TrialTable {
  /** `side` is that on which the row's balances are positive. */
  rows: ({ account: string; side: "debit" | "credit" } & Record<TrialFigure, Figure>)[];
  total: Record<"debit" | "credit", Figure>;
  /** In a valuation of the whole book: its debits, less its credits. */
  rounding: Figure | undefined;
  /** False if the report is of the whole book, and its lines do not balance. */
  isBalanced: boolean;
}

/** The figures of a row, each with its heading. Beside an opening balance, the balance of the period is a movement. */
export function trialColumns(hasOpening: boolean): [TrialFigure, string][] {
  if (!hasOpening)
    return [
      ["debit", "Debits"],
      ["credit", "Credits"],
      ["balance", "Balance"],
    ];
  return [
    ["opening", "Opening"],
    ["debit", "Debits"],
    ["credit", "Credits"],
    ["balance", "Movement"],
    ["closing", "Closing"],
  ];
}

/** Without `types`, every balance is credits minus debits. */
export function trialTable(
  types: AccountTypes | undefined,
  measure: Measure,
  selection: Selection,
  sums: TrialSums,
  depth: number | undefined,
): TrialTable {
  const { rows, total } = trialOf(measure, sums, depth);
  return {
    rows: rows
      .sort((a, b) => inNaturalOrder(a.account, b.account))
      .map(({ account, opening, debit, credit, balance, closing }) => {
        const sign = normalSignOf(types, account) ?? 1;
        return {
          account,
          side: sign < 0 ? "debit" : "credit",
          opening: measure.figure(opening.times(sign)),
          debit: measure.figure(debit),
          credit: measure.figure(credit),
          balance: measure.figure(balance.times(sign)),
          closing: measure.figure(closing.times(sign)),
        };
      }),
    total: { debit: measure.figure(total.debit), credit: measure.figure(total.credit) },
    // The debits of a single account differ from its credits by its balance, and not by rounding.
    rounding: measure.valuation && !selection.accounts ? measure.figure(total.debit.minus(total.credit)) : undefined,
    isBalanced:
      selection.accounts !== undefined || [sums.moved, sums.earlier].every((each) => measure.isBalanced(each)),
  };
}
