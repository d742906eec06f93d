// What is done to a caller's values before Mongoose casts them.
import type { Schema, SchemaType } from "mongoose";
import { InvalidInputError } from "../values/errors/index.js";
import { isPlainObject } from "../values/plain.js";
import { schemaFor } from "./places.js";

/** Mongoose drops a nested key that it does not know. We would rather say so. */
export function refuseUnknownKeys(schema: Schema, path: string, value: unknown, shown: string): void {
  const kind = schema.pathType(path);
  if (kind === "adhocOrUndefined" && schema.get("strict") !== false)
    throw new InvalidInputError("field", shown, "the schema does not declare it");
  const type: SchemaType | undefined = kind === "real" ? schema.path(path) : undefined;
  const isMap = type?.instance === "Map";
  const child = (isMap ? schema.path(`${path}.$*`) : type)?.schema;
  if (kind !== "nested" && !child) return;
  const members = isMap && isPlainObject(value) ? Object.values(value) : [value];
  for (const item of members.flat(Infinity).filter(isPlainObject)) {
    for (const [key, inner] of Object.entries(item)) {
      refuseUnknownKeys(
        child ? schemaFor(child, item) : schema,
        child ? key : `${path}.${key}`,
        inner,
        `${shown}.${key}`,
      );
    }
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
