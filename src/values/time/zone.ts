// Converts between instants and the time on a zone's clocks, by the platform's zone data. A *wall* time is what those
// clocks show, as the milliseconds that it would be in UTC.
import { DAY_MS, LAST_MS } from "./dates.js";

export class Zone {
  static readonly UTC: Zone = new Zone("UTC");
  private readonly format: Intl.DateTimeFormat | undefined;

  /** Throws a `RangeError` for a name that the platform does not know. */
  constructor(readonly name: string) {
    if (name !== "UTC") this.format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
  }

  private offsetAt(instant: number): number {
    const text = this.format?.format(Math.max(-LAST_MS, Math.min(instant, LAST_MS))) ?? "";
    const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT([+−-])(\d+):(\d+)(?::(\d+))?/.exec(text) ?? [];
    return (sign === "+" ? 1000 : -1000) * (3600 * Number(hours) + 60 * Number(minutes) + Number(seconds));
  }

  wallAt(instant: number): number {
    return instant + this.offsetAt(instant);
  }

  /** The instant of a wall time: the earlier where clocks go back, and as if they had not yet moved where they skip it. */
  instantOf(wall: number): number {
    const before = wall - this.offsetAt(wall - DAY_MS);
    const after = wall - this.offsetAt(wall + DAY_MS);
    return this.wallAt(before) !== wall && this.wallAt(after) === wall ? after : before;
  }

  /** The first instant at which the clocks show `wall` or later. */
  firstAt(wall: number): number {
    let high = this.instantOf(wall);
    // The clocks skipped it, so find the moment at which they did.
    for (let low = high - (this.wallAt(high) - wall) - 1; high - low > 1;) {
      const middle = Math.floor((low + high) / 2);
      if (this.wallAt(middle) >= wall) high = middle;
      else low = middle;
    }
    return high;
  }
}
