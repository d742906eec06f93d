import mongoose from "mongoose";
import { without } from "../../rules/voids/reversal.js";
import { isId } from "../../values/ids.js";
import { isPlainObject } from "../../values/plain.js";
import { json } from "../../values/printable.js";
import { isDate } from "../../values/time/dates.js";
import type { Format } from "./entries.js";

/** MongoDB's Extended JSON: plain where that loses nothing, and canonical otherwise. */
export function extended(value: unknown): unknown {
  if (typeof value === "string" || typeof value === "boolean" || value === null || Number.isFinite(value)) return value;
  if (Array.isArray(value)) return value.map(extended);
  if (isId(value)) return { $oid: value.toHexString() };
  if (isDate(value) && /^\d/.test(value.toISOString())) return { $date: value.toISOString() };
  if (isPlainObject(value))
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, extended(inner)]));
  return mongoose.mongo.BSON.EJSON.serialize(value, { relaxed: false });
}

export const jsonl: Format = {
  heading: "",
  entry: ({ journal, lines }) =>
    `${json(extended({ journal: journal ?? null, lines: lines.map((line) => without(line, ["_seq"])) }))}\n`,
};
