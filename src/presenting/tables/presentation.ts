// How the command and the viewer show one book's amounts. Without the app's ledger, the data has to say whether the
// amounts are exact, and which currencies there are.
import { hasStoredTotals, sumLines } from "../../cache/index.js";
import { Measure } from "../../reading/reports/measure.js";
import { parseValuation } from "../../reading/reports/valuation.js";
import type { BookSettings } from "../../schemas/layout.js";
import type { Subtotal } from "../../storage/subtotals.js";
import type { View } from "../../storage/view.js";
import { Decimal } from "../../values/amounts/decimal.js";
import type { Figure } from "../../values/amounts/figure.js";
import { Money } from "../../values/amounts/money.js";

const SAMPLED_LINES = 1_000;

/**
 * A book's amounts count as exact if any of its lines has a Decimal128. To look at all of them takes a scan. So that is
 * done only if two samples have none, and the book's totals have digits that rounding would hide.
 */
export async function findMoney(view: View, book: BookSettings): Promise<Money> {
  const { store, options } = view;
  const isDecimal = { credit: { $type: "decimal" } };
  const samples = [
    [{ $match: { book: book.name } }, { $limit: SAMPLED_LINES }],
    [{ $sort: { _id: -1 } }, { $limit: SAMPLED_LINES }, { $match: { book: book.name } }],
  ];
  for (const sample of samples) {
    const found = await store.lines.aggregate([...sample, { $match: isDecimal }, { $limit: 1 }], options).toArray();
    if (found.length > 0) return Money.withFound([], true);
  }

  const totals = (await hasStoredTotals(view, book)) ? await sumLines(view, { book, where: [] }, "total") : [];
  const hasMoreDigits = totals.some(({ credit, debit }) => Math.max(credit.places, debit.places) > book.precision);
  return Money.withFound(
    [],
    hasMoreDigits && (await store.lines.findOne({ book: book.name, ...isDecimal }, options)) !== null,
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
