import mongoose from "mongoose";
import type { Fields } from "./plain.js";

const { BSON } = mongoose.mongo;

/** Some fields as the driver will return them once they are stored: a small `bigint` as a number, bytes as a `Binary`. */
export function asRead(fields: Fields): Fields {
  return BSON.deserialize(BSON.serialize(fields));
}
