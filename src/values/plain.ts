import { InvalidInputError } from "./errors/index.js";
import { MOST } from "./bounds.js";

/** A document, a filter or a caller's object, before anything is known of its keys. */
export type Fields = Record<string, unknown>;

export function isPlainObject(value: unknown): value is Fields {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // The second test, unlike a comparison with Object.prototype, holds for objects from another realm.
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** A caller's argument that has to be an object of named values. */
export function parseFields(field: string, value: unknown): Fields {
  if (typeof value === "object" && value !== null && !(Symbol.iterator in value)) return value as Fields;
  throw new InvalidInputError(field, value, "expected an object");
}

export function checkNesting(path: string, depth: number): void {
  if (depth > MOST.nesting) throw new InvalidInputError("field", path, `it nests deeper than ${MOST.nesting} levels`);
}

/** Copies arrays and plain objects, so that the caller may reuse its own. Keys set to `undefined` are left out. */
export function snapshot(value: unknown, path: string, depth: number = 0): unknown {
  if (typeof value !== "object") return value;
  checkNesting(path, depth);
  if (Array.isArray(value)) return Array.from(value, (item) => snapshot(item, path, depth + 1));
  if (value instanceof Date) return new Date(value);
  if (!isPlainObject(value)) return value;
  const copy: Fields = {};
  for (const key of Object.keys(value)) {
    if (key === "__proto__") throw new InvalidInputError("key", key, `it cannot be stored (in ${path})`);
    if (value[key] !== undefined) copy[key] = snapshot(value[key], path, depth + 1);
  }
  return copy;
}

/** A whole number from `least` to `most`. */
export function parseCount(field: string, value: unknown, least: number, most: number = Infinity): number {
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= least && value <= most) return value;
  const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  throw new InvalidInputError(field, value, `expected a whole number ${range}`);
}

export function checkLength<T>(field: string, list: readonly T[]): readonly T[] {
  if (list.length <= MOST.listLength) return list;
  throw new InvalidInputError(
    `length of ${field}`,
    list.length,
    `a list in a query may have ${MOST.listLength} members`,
  );
}

/** Throws if `rest`, which is what destructuring left of a caller's object, has any key. */
export function refuseOtherKeys(field: string, rest: Fields, reason: string): void {
  const [key] = Object.keys(rest);
  if (key !== undefined) throw new InvalidInputError(field, key, reason);
}
