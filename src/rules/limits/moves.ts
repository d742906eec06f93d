import { NORMAL_SIGN, type Rule } from "../../schemas/chart.js";
import type { BookSettings, Layout } from "../../schemas/layout.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { netOf, type StoredAmounts } from "../../values/amounts/sum.js";

/** One account with its sub-accounts, in one currency. */
export interface Subject {
  book: BookSettings;
  account: string;
  currency: string | undefined;
  rule: Rule | undefined;
  /** Puts credits minus debits on its normal side. */
  sign: 1 | -1;
  key: string;
}

/** What some lines do to a controlled account, on its normal side. */
export interface Move extends Subject {
  rule: Rule;
  amount: Decimal;
}

/** As much of a line as decides its moves. */
export type Moving = StoredAmounts & { accounts: unknown; currency?: unknown };

export function keyOf(book: string, account: string, currency: string | undefined): string {
  return JSON.stringify([book, account, currency]);
}

/** One move for each controlled account at or above the accounts of `lines`. */
export function movesOf({ chart, money }: Layout, book: BookSettings, lines: readonly Moving[]): Move[] {
  if (!chart?.hasControlled) return [];
  const moves = new Map<string, Move>();
  for (const line of lines) {
    const currency = money.currencyOf(line);
    for (const { account, rule } of chart.controlledOver(String(line.accounts))) {
      const key = keyOf(book.name, account, currency);
      const sign = NORMAL_SIGN[rule.type];
      const amount = netOf(line)
        .times(sign)
        .plus(moves.get(key)?.amount ?? Decimal.ZERO);
      moves.set(key, { book, account, currency, rule, sign, key, amount });
    }
  }
  return [...moves.values()];
}
