import { Decimal } from "./decimal.js";

/** In `places`, these mark an index that has no sum, and one whose sum is in `large`. Other values are places plus 2. */
const EMPTY = 0;
const LARGE = 1;
const FIRST_PLACES = 2;

/**
 * A list of exact sums by index, kept in typed arrays. A million `Decimal` objects would take several times the memory,
 * and would make V8 allocate every later, short-lived `Decimal` among its long-lived objects too.
 */
export class SumList {
  private units = new BigInt64Array(1024);
  private places = new Uint8Array(1024);
  /** The sums that do not fit in 64 bits. */
  private readonly large = new Map<number, Decimal>();

  /** It is `undefined` if nothing was added there. */
  at(index: number): Decimal | undefined {
    const mark = this.places[index] ?? EMPTY;
    if (mark === EMPTY) return undefined;
    return mark === LARGE ? this.large.get(index) : Decimal.ofUnits(this.units[index]!, mark - FIRST_PLACES);
  }

  add(index: number, amount: Decimal): void {
    if (index >= this.units.length) this.grow(2 * index);
    const sum = this.at(index)?.plus(amount) ?? amount;
    const { places } = sum;
    const units = sum.unitsAt(places);
    if (sum.readable && places + FIRST_PLACES < 256 && BigInt.asIntN(64, units) === units) {
      this.units[index] = units;
      this.places[index] = places + FIRST_PLACES;
    } else {
      this.large.set(index, sum);
      this.places[index] = LARGE;
    }
  }

  private grow(length: number): void {
    const { units, places } = this;
    this.units = new BigInt64Array(length);
    this.units.set(units);
    this.places = new Uint8Array(length);
    this.places.set(places);
  }
}
