import { type Chart, NORMAL_SIGN, type Rule } from "../../schemas/chart.js";
import { Decimal } from "../../values/amounts/decimal.js";
import type { Money } from "../../values/amounts/money.js";
import { netOf } from "../../values/amounts/sum.js";
import type { NewLine } from "../../storage/documents.js";
import type { BookSettings } from "../../schemas/layout.js";

/** What some lines do to one bounded account in one currency, on its normal side. */
export interface Move {
  book: BookSettings;
  account: string;
  currency: string | undefined;
  rule: Rule;
  amount: Decimal;
}

/** Credits minus debits in one account and currency. */
interface Net {
  account: string;
  currency: string | undefined;
  net: Decimal;
}

export function keyOf({ book, account, currency }: Omit<Move, "rule" | "amount">): string {
  return JSON.stringify([book.name, account, currency]);
}

/** One move for each bounded account at or above the accounts of `nets`. */
export function movesOfNets(chart: Chart, book: BookSettings, nets: readonly Net[]): Move[] {
  const moves = new Map<string, Move>();
  for (const { account: own, currency, net } of nets) {
    for (const { account, rule } of chart.limitsOver(own)) {
      const key = keyOf({ book, account, currency });
      const amount = net.times(NORMAL_SIGN[rule.type]).plus(moves.get(key)?.amount ?? Decimal.ZERO);
      moves.set(key, { book, account, currency, rule, amount });
    }
  }
  return [...moves.values()];
}

export function movesOf(
  { chart, money }: { chart: Chart | undefined; money: Money },
  book: BookSettings,
  lines: readonly NewLine[],
): Move[] {
  if (!chart?.hasLimits) return [];
  const nets = lines.map((line) => ({
    account: String(line.accounts),
    currency: money.currencyOf(line),
    net: netOf(line),
  }));
  return movesOfNets(chart, book, nets);
}
