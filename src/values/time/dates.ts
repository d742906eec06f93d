import { types } from "node:util";

export const DAY_MS = 86_400_000;
/** The furthest from 1970, either way, that a `Date` can be. */
export const LAST_MS = 8.64e15;

export function isDate(value: unknown): value is Date {
  return types.isDate(value) && !Number.isNaN(value.getTime());
}

/** `Date.UTC`, which takes the years 0 to 99 for 1900 to 1999, without that. Months count from 0, and may overflow. */
export function utc(year: number, month: number, day: number = 1): number {
  return new Date(0).setUTCFullYear(year, month, day);
}
