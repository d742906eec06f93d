import { createHash } from "node:crypto";
import { types } from "node:util";
import mongoose from "mongoose";
import { isPlainObject } from "./plain.js";

function canonical(value: unknown, sortKeys: boolean): unknown {
  if (Array.isArray(value)) return ["array", value.map((item) => canonical(item, sortKeys))];
  if (isPlainObject(value)) {
    const keys = sortKeys ? Object.keys(value).sort() : Object.keys(value);
    return ["object", keys.map((key) => [key, canonical(value[key], sortKeys)])];
  }
  if (typeof value === "number" || typeof value === "bigint") return ["number", String(value)];
  if (types.isRegExp(value)) return ["pattern", String(value)];
  if (typeof value !== "object" || value === null) return value ?? null;
  return ["bson", Buffer.from(mongoose.mongo.BSON.serialize({ value })).toString("hex")];
}

/**
 * A SHA-256 that tells types apart. Key order matters in a MongoDB filter, and not in an entry's content.
 * Idempotency keys store this for good, so the encoding must never change.
 */
export function digest(value: unknown, keys: "sorted" | "ordered"): string {
  const text = JSON.stringify(canonical(value, keys === "sorted"));
  return createHash("sha256").update(text).digest("hex");
}
