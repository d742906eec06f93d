// Names a stretch of time for people, in a time zone.
import { dayAt, momentAt, periodAt } from "./periods.js";
import type { Zone } from "./zone.js";

/** Such as "June 2025", "the year 2025" or "the time up to 2025-06-15". `to` is its last instant. */
export function spanName(zone: Zone, from: Date | null, to: Date): string {
  const isWhole = (length: "month" | "year"): boolean => {
    const period = periodAt(zone, to, length);
    return Number(period.from) === Number(from ?? NaN) && Number(period.to) === Number(to);
  };
  const month = periodAt(zone, to, "month");
  const monthName = (): string =>
    new Date(zone.wallAt(to.getTime())).toLocaleDateString("en", { month: "long", year: "numeric", timeZone: "UTC" });
  if (isWhole("month")) return monthName();
  if (isWhole("year")) return `the year ${periodAt(zone, to, "year").name}`;
  const edge = (date: Date, end: "from" | "to"): string =>
    Number(periodAt(zone, date, "day")[end]) === Number(date) ? dayAt(zone, date) : momentAt(zone, date);
  if (from) return `the time from ${edge(from, "from")} to ${edge(to, "to")}`;
  return `the time up to ${Number(month.to) === Number(to) ? `the end of ${monthName()}` : edge(to, "to")}`;
}
