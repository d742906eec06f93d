// Days, months, quarters and years in a time zone, and their names: 2026-09-30, 2026-09, 2026-Q3 and 2026.
import { LAST_MS, utc } from "./dates.js";
import type { Zone } from "./zone.js";

export const PERIOD_LENGTHS = ["day", "month", "quarter", "year"] as const;
export type PeriodLength = (typeof PERIOD_LENGTHS)[number];

export interface Period {
  name: string;
  /** Its first and its last millisecond. */
  from: Date;
  to: Date;
}

const MONTHS = { month: 1, quarter: 3, year: 12 };

function periodOfWall(zone: Zone, wall: number, length: PeriodLength): Period {
  const date = new Date(Math.max(-LAST_MS, Math.min(wall, LAST_MS)));
  const [year, month, day] = [date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate()];
  const wallOf = (ahead: number): number =>
    length === "day"
      ? utc(year, month, day + ahead)
      : utc(year, month - (month % MONTHS[length]) + ahead * MONTHS[length]);
  const [start, end] = [wallOf(0), wallOf(1)].map((each) => (Number.isNaN(each) ? undefined : zone.firstAt(each)));
  const dayName = date.toISOString().split("T")[0]!;
  const yearName = dayName.slice(0, -6);
  const names = { day: dayName, month: dayName.slice(0, -3), quarter: `${yearName}-Q${Math.floor(month / 3) + 1}` };
  return {
    name: length === "year" ? yearName : names[length],
    from: new Date(Math.max(start ?? -LAST_MS, -LAST_MS)),
    to: new Date(Math.min((end ?? Infinity) - 1, LAST_MS)),
  };
}

/** The period that an instant lies in. */
export function periodAt(zone: Zone, date: Date, length: PeriodLength): Period {
  const period = periodOfWall(zone, zone.wallAt(date.getTime()), length);
  // Where clocks go back over midnight, the hour that they repeat belongs to the day that has begun.
  return date <= period.to ? period : periodOfWall(zone, zone.wallAt(period.to.getTime() + 1), length);
}

/** The period that some text names, if it is such a name and the calendar has that day. */
export function periodNamed(zone: Zone, text: string): Period | undefined {
  const [, year, quarter, month, day] = /^(\d{4})(?:-Q([1-4])|-(\d\d)(?:-(\d\d))?)?$/.exec(text) ?? [];
  if (!year) return undefined;
  const wall = utc(Number(year), quarter ? 3 * Number(quarter) - 3 : Number(month ?? 1) - 1, Number(day ?? 1));
  const period = periodOfWall(zone, wall, day ? "day" : month ? "month" : quarter ? "quarter" : "year");
  return period.name === text ? period : undefined;
}

/** The date that the zone's calendars show at an instant. */
export function dayAt(zone: Zone, date: Date): string {
  return (new Date(zone.wallAt(date.getTime())).toJSON() ?? date.toJSON()).split("T")[0]!;
}
