// Where a stored value contradicts the type that its definition gives it.
import { types } from "node:util";
import { show } from "../../values/errors/index.js";
import { isPlainObject } from "../../values/plain.js";

export interface Mismatch {
  /** The dotted path. It has no index of an array, and has `*` for a key of a map. */
  field: string;
  /** What is stored there, which is `undefined` if it is missing. */
  value: unknown;
  expected: string;
}

/** What a kind of value is called, and how to tell one. */
export type Kind = [name: string, (value: unknown) => boolean];

export const A_STRING: Kind = ["a string", (value) => typeof value === "string"];
export const A_NUMBER: Kind = ["a number", (value) => typeof value === "number"];
export const A_BIGINT: Kind = ["a bigint", isBigInt];
export const A_BOOLEAN: Kind = ["a boolean", (value) => typeof value === "boolean"];
export const A_DATE: Kind = ["a date", types.isDate];
export const AN_ARRAY: Kind = ["an array", Array.isArray];
export const AN_OBJECT: Kind = ["an object", isPlainObject];

export function under(field: string, key: string): string {
  return field ? `${field}.${key}` : key;
}

export function oneOf(values: Iterable<unknown>): string {
  return `one of ${show([...values])}`;
}

export function isBson(value: unknown, type: string): boolean {
  return (value as { _bsontype?: unknown } | null | undefined)?._bsontype === type;
}

/** The driver returns a small 64-bit integer as a number. */
export function isBigInt(value: unknown): boolean {
  return typeof value === "number" || typeof value === "bigint" || isBson(value, "Long");
}

/** Of the options of a union, the mismatches with the one that fits best. */
export function fewest(options: readonly Mismatch[][]): Mismatch[] {
  return options.reduce((best, each) => (each.length < best.length ? each : best), options[0] ?? []);
}
