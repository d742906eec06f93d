import mongoose, { type Types } from "mongoose";
import { InvalidInputError } from "./errors/index.js";

export type ObjectId = Types.ObjectId;

export function newId(): ObjectId {
  return new mongoose.Types.ObjectId();
}

export function isId(value: unknown): value is ObjectId {
  return (value as { _bsontype?: unknown } | null | undefined)?._bsontype === "ObjectId";
}

export function parseId(field: string, value: unknown): ObjectId {
  const text = isId(value) ? value.toHexString() : value;
  if (typeof text === "string" && /^[0-9a-f]{24}$/i.test(text)) return new mongoose.Types.ObjectId(text);
  throw new InvalidInputError(field, value, "expected an ObjectId or its 24 hexadecimal digits");
}

export function distinctIds(values: readonly unknown[]): ObjectId[] {
  return [...new Map(values.filter(isId).map((id) => [String(id), id])).values()];
}
