// The arithmetic of taking parts out of a whole amount, as refunds and captures do. With text amounts it is exact.
// A double holds 15 digits, so its parts must fit in those, and whatever a caller's own arithmetic leaves in later
// digits is noise.
import { Decimal } from "./decimal.js";
import type { Money, StoredAmount, Unit } from "./money.js";

const DOUBLE_DIGITS = 15;

export class PartsOf {
  /** The places of the currency, or else of the book. */
  readonly inForce: number;
  /** The places that any part of the whole can be stored with. */
  private readonly storable: number;

  constructor(
    private readonly money: Money,
    unit: Unit,
    whole: Decimal,
    /** Fewer places for shares than are in force, where the caller wants that. */
    private readonly wanted: number = Infinity,
  ) {
    this.inForce = money.placesOf(unit.currency) ?? unit.precision;
    let digits = 0;
    while (digits < DOUBLE_DIGITS && !whole.fits(digits)) digits++;
    this.storable = money.asText ? Infinity : DOUBLE_DIGITS - digits;
  }

  /** The places to give shares. */
  get places(): number {
    return Math.min(this.inForce, this.storable, this.wanted);
  }

  /** The amount without noise: `59.97 - 19.99` stands for 39.98. Any other amount stays as it is. */
  meant(amount: Decimal): Decimal {
    if (amount.places <= Math.max(this.inForce, this.storable)) return amount;
    const rounded = amount.round(Math.min(this.inForce, this.storable));
    const isNoise = amount.minus(rounded).round(Math.max(this.storable - 2, 0)).sign === 0;
    return isNoise ? rounded : amount.round(this.storable);
  }

  /** What is stored for a part, or nothing where a double would round it. */
  store(part: Decimal): StoredAmount | undefined {
    const stored = this.money.store(part);
    return this.meant(Decimal.fromStored(stored)).compare(this.meant(part)) === 0 ? stored : undefined;
  }
}

export const TOO_MANY_DIGITS = 'a double cannot hold what it splits into; use a ledger with amounts: "string"';
