// How one book's figures are shown: in which currency, on which side, and to how many places.
import { NORMAL_SIGN } from "../schemas/chart.js";
import type { BookSettings, Layout } from "../schemas/layout.js";
import { narrow, type Selection } from "../storage/query/selection.js";
import { mergeSubtotals, type Subtotal } from "../storage/totals/index.js";
import { Decimal } from "../values/amounts/decimal.js";
import type { Sum } from "../values/amounts/sum.js";
import type { Fields } from "../values/plain.js";
import { withThousands } from "../values/printable.js";
import type { Source } from "./visit.js";

/** Lines that have no currency are in `""`. */
export type Currency = string;

export class Amounts {
  private readonly layout: Layout;
  /** An app that declares no currencies may use a field of that name for anything. */
  private readonly hasCurrencies: boolean;
  private readonly isExact: boolean;

  /** `sample` is any line of the book. Without a definition, it tells whether amounts are doubles. */
  constructor(
    source: Source,
    private readonly book: BookSettings,
    sample: Fields | undefined,
  ) {
    this.layout = source.layout();
    this.hasCurrencies = !source.isDefined || this.layout.money.currencies !== undefined;
    this.isExact = source.isDefined ? this.layout.money.asText : typeof sample?.credit === "object";
  }

  currencyOf({ currency }: { currency?: unknown }): Currency {
    return this.hasCurrencies && typeof currency === "string" ? currency : "";
  }

  /** The currencies that some sums have: those that the ledger declares first, in its order. */
  currenciesIn(subtotals: readonly Subtotal[]): Currency[] {
    const found = new Set(subtotals.map((each) => this.currencyOf(each)));
    const declared = [...(this.layout.money.currencies?.keys() ?? [])].filter((code) => found.delete(code));
    return [...declared, ...[...found].sort()];
  }

  within(subtotals: readonly Subtotal[], currency: Currency): Subtotal[] {
    const own = subtotals.filter((each) => this.currencyOf(each) === currency).map((each) => ({ ...each, currency }));
    return mergeSubtotals(own, ({ account }) => account);
  }

  /** The lines of one currency. */
  only(selection: Selection, currency: Currency): Selection {
    if (!this.hasCurrencies) return selection;
    return currency === ""
      ? narrow(selection, { currency: { $not: { $type: "string" } } })
      : { ...selection, currency };
  }

  /** Puts credits minus debits on an account's normal side, where the chart says which that is. */
  signOf(account: string): 1 | -1 | undefined {
    const type = this.layout.chart?.typeOf(account);
    return this.layout.chart?.signOf(account) ?? (type && NORMAL_SIGN[type]);
  }

  /** Credits minus debits, once that is known to be exact. */
  balance(sum: Sum, currency: Currency): Decimal {
    return this.layout.money.balance(sum, { precision: this.book.precision, currency: currency || undefined });
  }

  /** A figure as the library reports it: sums of doubles are rounded, once. */
  figure(value: Decimal, currency: Currency): Figure {
    const places = this.layout.money.placesOf(currency || undefined);
    return new Figure(this.isExact ? value : value.round(Math.max(this.book.precision, places ?? 0)), places);
  }

  /** One side of a line, or nothing where it is zero. */
  side(stored: unknown, currency: Currency): Figure | undefined {
    const amount = Decimal.fromStored(stored);
    return amount.sign === 0 && amount.readable ? undefined : this.figure(amount, currency);
  }
}

export class Figure {
  constructor(
    readonly value: Decimal,
    /** Those of its currency, if that is declared. */
    readonly places: number | undefined,
  ) {}

  /** The fewest places that show all of it. */
  get leastPlaces(): number {
    const own = this.value.places;
    return this.places === undefined ? (own === 1 ? 2 : own) : Math.max(own, this.places);
  }

  toString(places: number = this.leastPlaces): string {
    return withThousands(this.value.toString(places));
  }
}
