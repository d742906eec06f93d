import { types } from "node:util";
import { InvalidInputError } from "./errors/index.js";

export const DAY_MS = 86_400_000;
/** The furthest from 1970, either way, that a `Date` can be. */
export const LAST_MS = 8.64e15;

function milliseconds(value: unknown): number {
  if (typeof value === "number") return value;
  if (typeof value === "string") return /^\d+$/.test(value) ? Number(value) : Date.parse(value);
  // Date, moment, Luxon and Day.js all give epoch milliseconds as their primitive value.
  const primitive: unknown = typeof value === "object" ? value?.valueOf?.() : undefined;
  return typeof primitive === "number" ? primitive : NaN;
}

export function parseDate(field: string, value: unknown): Date {
  const date = new Date(milliseconds(value));
  if (!isDate(date)) throw new InvalidInputError(field, value, "it is no date");
  return date;
}

export function isDate(value: unknown): value is Date {
  return types.isDate(value) && !Number.isNaN(value.getTime());
}
