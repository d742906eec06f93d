import type { Types } from "mongoose";
import { ConsistencyError, DefinitionError, InvalidInputError, SumOverflowError } from "../errors/index.js";
import { faultInName } from "../names.js";
import { isPlainObject } from "../plain.js";
import { Decimal } from "./decimal.js";
import { toDecimal128 } from "./server.js";
import { balanceOf, netOf, type StoredAmounts, type Sum } from "./sum.js";

const SUM_DIGITS = 34;
/** Four fewer than Decimal128 holds, which leaves room for sums. */
const AMOUNT_DIGITS = 30;

/** An amount as callers get it. */
export type Amount = number | string;

export type StoredAmount = number | Types.Decimal128;

/** What decides an amount's places: its currency where it has one, else its book's precision. */
export interface Unit {
  precision: number;
  currency?: string | null | undefined;
}

function parseCurrencies(currencies: unknown): Map<string, number> {
  if (!isPlainObject(currencies) || Object.keys(currencies).length === 0) {
    throw new DefinitionError("currencies", currencies, "must give at least one currency its decimal places");
  }
  for (const [code, places] of Object.entries(currencies)) {
    if (faultInName(code) || !Number.isInteger(places) || Number(places) < 0 || Number(places) >= AMOUNT_DIGITS) {
      throw new DefinitionError("currency", code, `needs a name, and from 0 to ${AMOUNT_DIGITS - 1} decimal places`);
    }
  }
  return new Map(Object.entries(currencies as Record<string, number>));
}

/** A caller's number or decimal text, or `UNREADABLE`. */
export function readAmount(value: unknown): Decimal {
  if (typeof value === "number") return Decimal.fromNumber(value);
  return typeof value === "string" && value.length <= 400 ? Decimal.parse(value.trim()) : Decimal.UNREADABLE;
}

/** How one ledger reads, stores and returns amounts. */
export class Money {
  readonly asText: boolean;
  /** Each currency's places, where they are known. */
  currencies: ReadonlyMap<string, number | undefined> | undefined;

  /** Whether it was found in the data, which does not say how many places an amount may have. */
  private isFound = false;

  /** For data that comes with no definition: the currencies that were found in it, and whether it has Decimal128. */
  static withFound(currencies: readonly string[], isExact: boolean = false): Money {
    const money = new Money(isExact ? "string" : "number");
    if (currencies.length > 0) money.currencies = new Map(currencies.map((code) => [code, undefined]));
    money.isFound = true;
    return money;
  }

  constructor(amounts: unknown = "number", currencies?: unknown) {
    if (amounts !== "number" && amounts !== "string") {
      throw new DefinitionError("amounts", amounts, 'must be "number" or "string"');
    }
    this.asText = amounts === "string";
    this.currencies = currencies === undefined ? undefined : parseCurrencies(currencies);
  }

  parseCurrency(value: unknown): string {
    if (typeof value === "string" && this.currencies?.has(value)) return value;
    throw new InvalidInputError(
      "currency",
      value,
      `expected one of ${[...(this.currencies?.keys() ?? [])].join(", ")}`,
    );
  }

  /** A stored line's currency. To a ledger without currencies, a field of that name is like any other. */
  currencyOf(line: { currency?: unknown }): string | undefined {
    return this.currencies && typeof line.currency === "string" ? line.currency : undefined;
  }

  placesOf(currency: Unit["currency"]): number | undefined {
    return typeof currency === "string" ? this.currencies?.get(currency) : undefined;
  }

  /** Turns a caller's amount into what is stored, or refuses it. Nothing is rounded. */
  parse(value: unknown, unit: Unit): StoredAmount {
    // An ordinary double in a plain ledger has nothing to check. Adding zero turns -0 into 0.
    if (typeof value === "number" && Math.abs(value) < 1e15 && !this.asText && !this.currencies) return value + 0;
    const refuse = (reason: string): never => {
      throw new InvalidInputError("amount", value, reason);
    };
    const amount = readAmount(value);
    if (!amount.readable) refuse('expected a finite number, or decimal text such as "1000.50"');
    const currencyPlaces = this.placesOf(unit.currency);
    const places = currencyPlaces ?? (this.asText ? unit.precision : Infinity);
    if (places < Infinity && amount.places > places) {
      refuse(`it has more than the ${places} decimal places of ${unit.currency ?? "the book's precision"}`);
    }
    const wholeDigits = AMOUNT_DIGITS - (this.asText ? places : 0);
    if (!amount.fits(wholeDigits)) refuse(`it has more than ${wholeDigits} digits before the point`);

    if (typeof value === "number") {
      if (places < Infinity && Decimal.parse(String(value)).compare(amount) !== 0)
        refuse("a double does not hold it exactly");
      return this.asText ? toDecimal128(amount) : value + 0;
    }
    if (this.asText) return toDecimal128(amount);
    const double = amount.toNumber();
    const held = places < Infinity ? Decimal.fromNumber(double) : Decimal.parse(String(double));
    if (held.compare(amount) !== 0) refuse('a double would round it; use a ledger with amounts: "string"');
    return double;
  }

  /** A price from outside, as results give it. It must be above zero, with no more places than its unit has. */
  parsePositive(value: unknown, unit: Unit): Amount {
    const amount = Decimal.fromStored(this.parse(value, unit));
    if (amount.sign <= 0) throw new InvalidInputError("amount", value, "expected more than 0");
    // Without currencies, `debit` takes a double with any number of places.
    if (unit.currency === undefined && Decimal.parse(String(value).trim()).places > unit.precision)
      throw new InvalidInputError("amount", value, `it has more than ${unit.precision} decimal places`);
    return this.presentStored(this.store(amount), unit.currency);
  }

  /** What is stored for an amount that the ledger has worked out itself. */
  store(amount: Decimal): StoredAmount {
    return this.asText ? toDecimal128(amount) : amount.toNumber();
  }

  /** By how much, and in which currency, `lines` fail to balance. */
  imbalance(
    lines: readonly (StoredAmounts & { currency?: unknown })[],
    precision: number,
  ): { total: Decimal; currency: string | undefined } | undefined {
    for (const currency of this.currencies ? new Set(lines.map((line) => this.currencyOf(line))) : [undefined]) {
      const own = this.currencies ? lines.filter((line) => this.currencyOf(line) === currency) : lines;
      const inexact = this.placesOf(currency) === undefined && own.every((line) => typeof line.credit === "number");
      // Callers write credit(x).credit(y).debit(x + y), which balances in doubles but often not in decimals.
      const inDoubles = inexact ? own.reduce((sum, line) => sum + (Number(line.credit) - Number(line.debit)), 0) : NaN;
      if (inDoubles === 0 || Math.abs(inDoubles) < 0.5 * 10 ** -precision) continue;
      const exact = own.reduce((sum, line) => sum.plus(netOf(line)), Decimal.ZERO);
      const total = inexact ? exact.round(precision) : exact;
      if (total.sign !== 0) return { total, currency };
    }
    return undefined;
  }

  /** The balance of a sum that the server took part in, once it is known to be exact. */
  balance(sum: Sum, unit: Unit): Decimal {
    const balance = balanceOf(sum);
    if (!balance.readable) {
      throw new ConsistencyError("A line in this sum has an amount that is no number. book.verify() names it.");
    }
    if (!this.asText || this.isFound) return balance;
    const digits = SUM_DIGITS - (this.placesOf(unit.currency) ?? unit.precision);
    const peakOf = (side: Decimal): Decimal => (sum.negative ? side.minus(Decimal.fromNumber(sum.negative)) : side);
    const overflown = [sum.credit, sum.debit]
      .map(peakOf)
      .concat(Decimal.fromNumber(sum.negative ?? 0))
      .find((each) => !each.fits(digits));
    if (overflown) throw new SumOverflowError(overflown.toString());
    return balance;
  }

  /** A result as the ledger reports it: doubles are rounded, once; text never is. */
  reported(value: Decimal, unit: Unit): Decimal {
    return this.asText ? value : value.round(Math.max(unit.precision, this.placesOf(unit.currency) ?? 0));
  }

  present(value: Decimal, unit: Unit): Amount {
    return this.asText ? value.toString(this.placesOf(unit.currency)) : this.reported(value, unit).toNumber();
  }

  presentSum(sum: Sum, unit: Unit): Record<"debit" | "credit" | "balance", Amount> {
    const balance = this.present(this.balance(sum, unit), unit);
    return { debit: this.present(sum.debit, unit), credit: this.present(sum.credit, unit), balance };
  }

  /** One stored amount as a row shows it. What is no number stays as it is stored. */
  presentStored(stored: unknown, currency: Unit["currency"]): Amount {
    if (typeof stored === "number" && !this.asText) return stored;
    const amount = Decimal.fromStored(stored);
    if (!amount.readable) return stored as Amount;
    return this.asText ? amount.toString(this.placesOf(currency)) : amount.toNumber();
  }
}
