import mongoose from "mongoose";

const DECIMAL128_BIAS = 6176;
const SYNTAX = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,4}))?$/i;

/** Places kept of a double that no 15 digits spell. With no more than these, sums below 10^16 fit Decimal128. */
export const INEXACT_DOUBLE_PLACES = 18;

const powers: bigint[] = [];
function tenTo(exponent: number): bigint {
  return (powers[exponent] ??= 10n ** BigInt(exponent));
}

/** An exact decimal: `units` divided by ten to the `scale`. */
export class Decimal {
  static readonly ZERO: Decimal = new Decimal(0n, 0);
  /** Stands for a stored amount that is no number. Like NaN, it spreads to every sum that it is part of. */
  static readonly UNREADABLE: Decimal = new Decimal(0n, 0);

  private constructor(
    private readonly units: bigint,
    private readonly scale: number,
  ) {}

  static ofUnits(units: bigint, places: number): Decimal {
    return new Decimal(units, places);
  }

  /** Reads `"-12.50"` or `"1E+3"`; anything else is `UNREADABLE`. */
  static parse(text: string): Decimal {
    const match = SYNTAX.exec(text);
    if (!match) return Decimal.UNREADABLE;
    const [, sign, whole, fraction = "", exponent = "0"] = match;
    const units = BigInt(`${sign}${whole}${fraction}`);
    const scale = fraction.length - Number(exponent);
    return scale < 0 ? new Decimal(units * tenTo(-scale), 0) : new Decimal(units, scale);
  }

  /** The decimal that a double stands for. `exactAmount` gives the same answer on the server. */
  static fromNumber(value: number): Decimal {
    if (Number.isSafeInteger(value)) return new Decimal(BigInt(value), 0);
    const cents = Math.round(value * 100);
    if (cents / 100 === value && Math.abs(cents) < 1e15) return new Decimal(BigInt(cents), 2);
    const short = value.toPrecision(15);
    if (Number(short) === value) return Decimal.parse(short);
    return Decimal.parse(value.toPrecision(34)).truncate(INEXACT_DOUBLE_PLACES);
  }

  /** Reads an amount or a sum as the driver returns it. A missing one is zero. */
  static fromStored(value: unknown): Decimal {
    if (value === undefined || value === null || value === 0) return Decimal.ZERO;
    if (typeof value === "number") return Decimal.fromNumber(value);
    return (
      (value instanceof mongoose.Types.Decimal128 && Decimal.fromBits(value.bytes)) || Decimal.parse(String(value))
    );
  }

  /** Reads an ordinary Decimal128 many times faster than by way of its text: a sign, 14 bits of exponent, and the digits. */
  private static fromBits(bytes: Uint8Array): Decimal | undefined {
    const bits = new DataView(bytes.buffer, bytes.byteOffset);
    const scale = DECIMAL128_BIAS - ((bits.getUint16(14, true) >> 1) & 0x3fff);
    const digits = (BigInt.asUintN(49, bits.getBigUint64(8, true)) << 64n) | bits.getBigUint64(0, true);
    // NaN and the infinities show as exponents above zero.
    if (scale < 0 || digits >= tenTo(34)) return undefined;
    return new Decimal(bits.getInt8(15) < 0 ? -digits : digits, scale);
  }

  get readable(): boolean {
    return this !== Decimal.UNREADABLE;
  }

  get sign(): -1 | 0 | 1 {
    return this.units < 0n ? -1 : this.units > 0n ? 1 : 0;
  }

  /** Decimal places, not counting trailing zeros. */
  get places(): number {
    if (this.units === 0n) return 0;
    let places = this.scale;
    for (let units = this.units; places > 0 && units % 10n === 0n; units /= 10n) places--;
    return places;
  }

  /** As a count of its last place, given that it has no more than `places`. */
  unitsAt(places: number): bigint {
    return this.scale <= places ? this.units * tenTo(places - this.scale) : this.units / tenTo(this.scale - places);
  }

  plus(other: Decimal): Decimal {
    if (!this.readable || other === Decimal.ZERO) return this;
    if (!other.readable || this === Decimal.ZERO) return other;
    if (this.scale === other.scale) return new Decimal(this.units + other.units, this.scale);
    const scale = Math.max(this.scale, other.scale);
    return new Decimal(this.units * tenTo(scale - this.scale) + other.units * tenTo(scale - other.scale), scale);
  }

  minus(other: Decimal): Decimal {
    return this.plus(other.times(-1));
  }

  times(integer: number): Decimal {
    return this.units === 0n ? this : new Decimal(this.units * BigInt(integer), this.scale);
  }

  multipliedBy(other: Decimal): Decimal {
    return this.readable ? new Decimal(this.units * other.units, this.scale + other.scale) : this;
  }

  /** This times `above` over `below`, rounded half away from zero. */
  scaledBy(above: Decimal, below: Decimal, places: number): Decimal {
    const numerator = this.units * above.units * tenTo(below.scale + places + 1);
    return new Decimal(numerator / (below.units * tenTo(this.scale + above.scale)), places + 1).round(places);
  }

  compare(other: Decimal): -1 | 0 | 1 {
    return this.minus(other).sign;
  }

  /** Whether the whole part has at most `digits` digits. */
  fits(digits: number): boolean {
    const bound = digits + this.scale;
    return this.units === 0n || (bound > 0 && this.units < tenTo(bound) && -this.units < tenTo(bound));
  }

  /** Rounds half away from zero. */
  round(places: number): Decimal {
    if (this.scale <= places) return this;
    return this.plus(new Decimal(BigInt(5 * this.sign), places + 1)).truncate(places);
  }

  roundHalfEven(places: number): Decimal {
    const away = this.round(places);
    const towards = this.truncate(places);
    const isTie = away.plus(towards).compare(this.times(2)) === 0;
    return isTie && towards.unitsAt(places) % 2n === 0n ? towards : away;
  }

  /** Rounds towards zero. */
  truncate(places: number): Decimal {
    return this.scale <= places ? this : new Decimal(this.units / tenTo(this.scale - places), places);
  }

  /** Plain decimal text with every significant digit, padded to at least `leastPlaces`. */
  toString(leastPlaces: number = 0): string {
    if (!this.readable) return "NaN";
    const digits = (this.units < 0n ? -this.units : this.units).toString().padStart(this.scale + 1, "0");
    const point = digits.length - this.scale;
    const fraction = digits.slice(point, point + this.places).padEnd(leastPlaces, "0");
    return `${this.units < 0n ? "-" : ""}${digits.slice(0, point)}${fraction && "."}${fraction}`;
  }

  toNumber(): number {
    return Number(this.toString());
  }
}
