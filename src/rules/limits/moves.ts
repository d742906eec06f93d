import { NORMAL_SIGN, type Rule } from "../../schemas/chart.js";
import type { BookSettings, Layout } from "../../schemas/layout.js";
import type { NewLine } from "../../storage/documents.js";
import { lineage } from "../../values/accounts.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { netOf } from "../../values/amounts/sum.js";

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

/** Credits minus debits in one account and currency. */
interface Net {
  account: string;
  currency: string | undefined;
  net: Decimal;
}

export function keyOf(book: string, account: string, currency: string | undefined): string {
  return JSON.stringify([book, account, currency]);
}

/** One move for each controlled account at or above the accounts of `nets`. */
export function movesOfNets({ chart }: Layout, book: BookSettings, nets: readonly Net[]): Move[] {
  const moves = new Map<string, Move>();
  for (const { account: own, currency, net } of nets) {
    for (const { account, rule } of chart?.controlledOver(own) ?? []) {
      const [key, sign] = [keyOf(book.name, account, currency), NORMAL_SIGN[rule.type]];
      const amount = net.times(sign).plus(moves.get(key)?.amount ?? Decimal.ZERO);
      moves.set(key, { book, account, currency, rule, sign, key, amount });
    }
  }
  return [...moves.values()];
}

export function movesOf(layout: Layout, book: BookSettings, lines: readonly NewLine[]): Move[] {
  if (!layout.chart?.hasControlled) return [];
  const nets = lines.map((line) => ({
    account: String(line.accounts),
    currency: layout.money.currencyOf(line),
    net: netOf(line),
  }));
  return movesOfNets(layout, book, nets);
}

/** What `lines` do to each of `subjects` that they touch, by its key and on its normal side. */
export function effectOn(
  { money }: Layout,
  subjects: ReadonlyMap<string, Subject>,
  book: string,
  lines: readonly NewLine[],
): Map<string, Decimal> {
  const effects = new Map<string, Decimal>();
  for (const line of lines) {
    for (const account of lineage(String(line.accounts))) {
      const subject = subjects.get(keyOf(book, account, money.currencyOf(line)));
      if (subject)
        effects.set(
          subject.key,
          netOf(line)
            .times(subject.sign)
            .plus(effects.get(subject.key) ?? Decimal.ZERO),
        );
    }
  }
  return effects;
}
