import mongoose from "mongoose";
import { isId } from "./ids.js";
import { isPlainObject } from "./plain.js";

/** A value's size as BSON, to within a few bytes a field. The driver's exact count costs as much as serialising. */
export function weigh(value: unknown): number {
  if (typeof value === "string") return 5 + Buffer.byteLength(value);
  if (typeof value !== "object" || value === null || value instanceof Date || isId(value)) return 12;
  let bytes = 5;
  if (Array.isArray(value)) for (const item of value) bytes += 8 + weigh(item);
  else if (isPlainObject(value)) for (const key in value) bytes += weigh(key) + weigh(value[key]);
  else bytes += mongoose.mongo.BSON.calculateObjectSize({ value });
  return bytes;
}
