// What is done to a caller's values before Mongoose casts them.
import type { Schema, SchemaType } from "mongoose";
import { InvalidInputError, notValid, show } from "../values/errors/index.js";
import { type Fields, isPlainObject } from "../values/plain.js";
import { type Path, withPath } from "./issues.js";
import { schemaFor } from "./places.js";

/** The subdocuments in a value, each with its path. */
function* objectsIn(value: unknown, path: Path, isMap: boolean): Generator<[Fields, Path]> {
  if (Array.isArray(value))
    for (const [index, item] of value.entries()) yield* objectsIn(item, [...path, index], false);
  else if (!isPlainObject(value)) return;
  else if (!isMap) yield [value, path];
  else for (const [key, item] of Object.entries(value)) yield* objectsIn(item, [...path, key], false);
}

/**
 * Mongoose drops a nested key that it does not know, and can drop a single value that is given for a nested path. We
 * would rather say so. `shown` is the path as the caller wrote it, without indexes, and `at` is all of it.
 */
export function refuseUnknownKeys(
  schema: Schema,
  path: string,
  value: unknown,
  shown: string,
  at: Path = shown.split("."),
): void {
  const kind = schema.pathType(path);
  if (kind === "adhocOrUndefined" && schema.get("strict") !== false)
    throw withPath(new InvalidInputError("field", shown, "the schema does not declare it"), at);
  if (kind === "nested" && typeof value !== "object" && value !== undefined) {
    const message = `${shown} ${show(value)}: expected an object`;
    throw notValid(undefined, [{ path: at, message }], message);
  }
  const type: SchemaType | undefined = kind === "real" ? schema.path(path) : undefined;
  const isMap = type?.instance === "Map";
  const child = (isMap ? schema.path(`${path}.$*`) : type)?.schema;
  if (kind !== "nested" && !child) return;
  for (const [item, above] of objectsIn(value, at, isMap)) {
    const own = child ? schemaFor(child, item) : schema;
    for (const [key, inner] of Object.entries(item))
      refuseUnknownKeys(own, child ? key : `${path}.${key}`, inner, `${shown}.${key}`, [...above, key]);
  }
}

/** Mongoose casts a `Buffer` wherever it takes bytes, and a `Uint8Array` only in some places. */
export function withBuffers(value: unknown): unknown {
  if (value instanceof Uint8Array) return Buffer.isBuffer(value) ? value : Buffer.from(value);
  if (Array.isArray(value)) return value.map(withBuffers);
  if (value instanceof Map) return new Map([...value].map(([key, each]) => [key, withBuffers(each)]));
  return isPlainObject(value)
    ? Object.fromEntries(Object.entries(value).map(([key, each]) => [key, withBuffers(each)]))
    : value;
}
