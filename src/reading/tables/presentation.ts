// How the command and the viewer show one book's amounts. Without the app's ledger, the data has to say whether the
// amounts are exact, and which currencies there are.
import type { BookSettings } from "../../schemas/layout.js";
import type { Subtotal } from "../../storage/totals/index.js";
import type { View } from "../../storage/view.js";
import { Decimal } from "../../values/amounts/decimal.js";
import type { Figure } from "../../values/amounts/figure.js";
import { Money } from "../../values/amounts/money.js";
import { Measure } from "../reports/measure.js";
import { parseValuation } from "../reports/valuation.js";

const RECENT_LINES = 1_000;

/** A book's amounts count as exact if its first line, or a recent one, has a Decimal128. Looking at all would be a scan. */
export async function findMoney({ store, options }: View, book: string): Promise<Money> {
  const recent = [{ $sort: { _id: -1 } }, { $limit: RECENT_LINES }, { $match: { book } }, { $limit: 1 }];
  const lines = [
    await store.lines.findOne({ book }, options),
    ...(await store.lines.aggregate(recent, options).toArray()),
  ];
  return Money.withFound(
    [],
    lines.some((line) => line?.credit?._bsontype === "Decimal128"),
  );
}

export class Presentation {
  /** Without `hasCurrencies`, a field named `currency` is like any other. */
  constructor(
    readonly money: Money,
    private readonly book: BookSettings,
    readonly hasCurrencies: boolean,
  ) {}

  /** The measure of one currency, or with `null` of the lines that have none. */
  measure(currency: string | null): Measure {
    return new Measure(this.money, this.book.precision, this.hasCurrencies ? currency : undefined);
  }

  /** The measure of a valuation, which is given as to the library. */
  valued(value: { currency: string; rates: Record<string, string> }): Measure {
    return new Measure(this.money, this.book.precision, undefined, parseValuation(this.money, value));
  }

  currencyOf({ currency }: { currency?: unknown }): string | null {
    return this.hasCurrencies && typeof currency === "string" ? currency : null;
  }

  /** The currencies that some sums have: first those that the ledger declares, in its order. */
  currenciesIn(subtotals: readonly Subtotal[]): (string | null)[] {
    const found = new Set(subtotals.map((each) => this.currencyOf(each)));
    const declared = [...(this.money.currencies?.keys() ?? [])].filter((code) => found.has(code));
    return [...new Set([...declared, ...sortedCurrencies(found)])];
  }

  /** The debit or the credit of a line, or nothing where that is zero. */
  side(line: { debit?: unknown; credit?: unknown; currency?: unknown }, side: "debit" | "credit"): Figure | undefined {
    const amount = Decimal.fromStored(line[side]);
    return amount.sign === 0 && amount.readable ? undefined : this.measure(this.currencyOf(line)).figure(amount);
  }
}

/** Each once, in the order of the alphabet. `null`, for lines without a currency, comes first. */
export function sortedCurrencies(currencies: Iterable<string | null>): (string | null)[] {
  return [...new Set(currencies)].sort((a, b) => ((a ?? "") < (b ?? "") ? -1 : 1));
}
