// Periods in a time zone, and their names: 2026-09-30, 2026-W40, 2026-09, 2026-Q3 and 2026. A fiscal year or quarter is
// named by its first day, since countries number them differently.
import { DAY_MS, LAST_MS, utc } from "./dates.js";
import type { Zone } from "./zone.js";

export const PERIOD_LENGTHS = ["day", "week", "month", "quarter", "year", "fiscalQuarter", "fiscalYear"] as const;
export type PeriodLength = (typeof PERIOD_LENGTHS)[number];

/** The day that a year starts on. January is month 0. */
export interface YearStart {
  month: number;
  day: number;
}

export interface Period {
  name: string;
  /** Its first and its last millisecond. */
  from: Date;
  to: Date;
}

const NEW_YEAR: YearStart = { month: 0, day: 1 };
const MONTHS = { month: 1, quarter: 3, year: 12, fiscalQuarter: 3, fiscalYear: 12 };

export function isFiscal(length: PeriodLength): boolean {
  return length === "fiscalQuarter" || length === "fiscalYear";
}

/** The wall times at which a period starts, and the next one. Past the range of dates, either is NaN. */
function wallsAround(date: Date, length: PeriodLength, fiscal: YearStart): number[] {
  const year = date.getUTCFullYear();
  const month = date.getUTCMonth();
  const day = date.getUTCDate();
  if (length === "day") return [utc(year, month, day), utc(year, month, day + 1)];
  const monday = day - ((date.getUTCDay() + 6) % 7);
  if (length === "week") return [utc(year, month, monday), utc(year, month, monday + 7)];
  const start = isFiscal(length) ? fiscal : NEW_YEAR;
  const monthsIn = month - start.month - Number(day < start.day);
  const first = start.month + Math.floor(monthsIn / MONTHS[length]) * MONTHS[length];
  return [utc(year, first, start.day), utc(year, first + MONTHS[length], start.day)];
}

function dayName(wall: number): string {
  return new Date(wall).toISOString().split("T")[0]!;
}

/** An ISO week belongs to the year that has its Thursday. */
function weekName(monday: number): string {
  const thursday = Math.min(monday + 3 * DAY_MS, LAST_MS);
  const week = Math.floor((thursday - utc(new Date(thursday).getUTCFullYear(), 0, 1)) / (7 * DAY_MS)) + 1;
  return `${dayName(thursday).slice(0, -6)}-W${String(week).padStart(2, "0")}`;
}

function nameOf(firstWall: number, length: PeriodLength): string {
  const day = dayName(firstWall);
  if (length === "week") return weekName(firstWall);
  if (length === "month") return day.slice(0, -3);
  if (length === "year") return day.slice(0, -6);
  return length === "quarter" ? `${day.slice(0, -6)}-Q${Math.floor(new Date(firstWall).getUTCMonth() / 3) + 1}` : day;
}

function periodOfWall(zone: Zone, wall: number, length: PeriodLength, fiscal: YearStart = NEW_YEAR): Period {
  const walls = wallsAround(new Date(Math.max(-LAST_MS, Math.min(wall, LAST_MS))), length, fiscal);
  const [start, end] = walls.map((each) => (Number.isNaN(each) ? undefined : zone.firstAt(each)));
  return {
    name: nameOf(start === undefined ? -LAST_MS : walls[0]!, length),
    from: new Date(Math.max(start ?? -LAST_MS, -LAST_MS)),
    to: new Date(Math.min((end ?? Infinity) - 1, LAST_MS)),
  };
}

/** The period that an instant lies in. */
export function periodAt(zone: Zone, date: Date, length: PeriodLength, fiscal?: YearStart): Period {
  const period = periodOfWall(zone, zone.wallAt(date.getTime()), length, fiscal);
  // Where clocks go back over midnight, the hour that they repeat belongs to the day that has begun.
  return date <= period.to ? period : periodOfWall(zone, zone.wallAt(period.to.getTime() + 1), length, fiscal);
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

/** The same with the time of day, as `2026-09-30 14:05:00`. */
export function momentAt(zone: Zone, date: Date): string {
  return (new Date(zone.wallAt(date.getTime())).toJSON() ?? date.toJSON()).replace(/T(.{8}).*/, " $1");
}
