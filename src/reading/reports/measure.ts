// What a report is measured in: one currency of the lines, or a valuation of them all. Every figure of a report is
// worked out and rounded here, for the library, the command and the viewer alike.
import { mergeSubtotals, type Subtotal } from "../../storage/subtotals.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { Figure } from "../../values/amounts/figure.js";
import type { Amount, Money, Unit } from "../../values/amounts/money.js";
import { addSums, NOTHING, type Sum, sumOf } from "../../values/amounts/sum.js";
import { groupBy } from "../../values/batches.js";
import { type Branch, treeOf } from "./tree.js";
import { type Valuation, valueOf } from "./valuation.js";

export type Amounts = Record<"debit" | "credit" | "balance", Decimal>;

export const NO_AMOUNTS: Amounts = { debit: Decimal.ZERO, credit: Decimal.ZERO, balance: Decimal.ZERO };

export function addAmounts(a: Amounts, b: Amounts): Amounts {
  return { debit: a.debit.plus(b.debit), credit: a.credit.plus(b.credit), balance: a.balance.plus(b.balance) };
}

export class Measure {
  readonly unit: Unit;

  /** `currency` is that of the lines: `null` for those without one, and `undefined` for all. */
  constructor(
    readonly money: Money,
    precision: number,
    readonly currency: string | null | undefined,
    readonly valuation?: Valuation | undefined,
  ) {
    this.unit = { precision, currency: valuation?.currency ?? currency };
  }

  /** Those of the subtotals that it counts. A valuation leaves out lines without a currency, as every sum does. */
  counted(subtotals: readonly Subtotal[]): Subtotal[] {
    return subtotals.filter(({ currency }) =>
      this.valuation ? currency !== null : this.currency === undefined || currency === this.currency,
    );
  }

  /** The sum of the subtotals that it counts. It is not for a valuation, whose currencies cannot be added up as they are. */
  sumOf(subtotals: readonly Subtotal[]): Sum {
    return this.counted(subtotals).reduce(addSums, NOTHING);
  }

  /** The amounts of each account, in no order. */
  byAccount(subtotals: readonly Subtotal[]): Map<string, Amounts> {
    return this.forEachAccount(subtotals, (own) => ({
      balance: this.balanceOf(own),
      debit: this.amountOf(own, ({ debit }) => debit),
      credit: this.amountOf(own, ({ credit }) => credit),
    }));
  }

  /** The same with only the balances. A valuation of those needs no rate for a currency whose balances are zero. */
  balancesByAccount(subtotals: readonly Subtotal[]): Map<string, Decimal> {
    return this.forEachAccount(subtotals, (own) => this.balanceOf(own));
  }

  /** The debits or the credits of all accounts, each as a report shows it. */
  totalOf(subtotals: readonly Subtotal[], side: "debit" | "credit"): Decimal {
    return sumOf([...this.forEachAccount(subtotals, (own) => this.amountOf(own, (sum) => sum[side])).values()]);
  }

  /** Whether the debits equal the credits, in each currency that it counts. */
  isBalanced(subtotals: readonly Subtotal[]): boolean {
    const counted = this.counted(subtotals);
    const parts = this.valuation ? [...groupBy(counted, ({ currency }) => currency).values()] : [counted];
    return parts.every((own) => {
      const unit = { ...this.unit, currency: this.valuation ? own[0]!.currency : this.unit.currency };
      return this.money.reported(this.money.balance(own.reduce(addSums, NOTHING), unit), unit).sign === 0;
    });
  }

  /** The tree of accounts, as credits minus debits. */
  tree(subtotals: readonly Subtotal[]): Branch {
    return treeOf([...this.balancesByAccount(subtotals)]);
  }

  /** Credits minus debits. */
  balance(sum: Sum): Decimal {
    return this.money.balance(sum, this.unit);
  }

  /** A result as the library gives it. */
  present(value: Decimal): Amount {
    return this.money.present(value, this.unit);
  }

  /** The same result for people. */
  figure(value: Decimal): Figure {
    const { money, unit } = this;
    return new Figure(money.reported(value, unit), unit.currency, money.placesOf(unit.currency));
  }

  private forEachAccount<T>(subtotals: readonly Subtotal[], make: (own: Subtotal[]) => T): Map<string, T> {
    const groups = groupBy(this.counted(subtotals), ({ account }) => account);
    return new Map([...groups].map(([account, own]) => [account, make(own)]));
  }

  private balanceOf(subtotals: readonly Subtotal[]): Decimal {
    return this.amountOf(subtotals, (sum, unit) => this.money.balance(sum, unit));
  }

  /** One figure of one account. */
  private amountOf(subtotals: readonly Subtotal[], figureOf: (sum: Sum, unit: Unit) => Decimal): Decimal {
    const { money, valuation, unit } = this;
    if (!valuation) return figureOf(subtotals.reduce(addSums, NOTHING), unit);
    const byCurrency = mergeSubtotals(subtotals, ({ account }) => account);
    // Doubles are first rounded as a balance in their own currency is. Otherwise floating-point noise would decide how
    // a tie is rounded.
    return valueOf(money, valuation, byCurrency, (subtotal) => {
      const own = { ...unit, currency: subtotal.currency };
      return money.reported(figureOf(subtotal, own), own);
    });
  }
}
