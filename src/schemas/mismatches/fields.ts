// Compares stored custom fields with the types that `infer/definition.ts` gives them. It runs no code of the user's.
import type { SchemaType } from "mongoose";
import { isId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";
import type { CustomFields } from "../custom-fields.js";
import { enumOf, hasDefault, isAlwaysRequired, isType, membersAt, partsOf, type Place } from "../places.js";
import { zodAt } from "../zod-fields.js";
import {
  A_BIGINT,
  A_BOOLEAN,
  A_DATE,
  A_NUMBER,
  A_STRING,
  AN_ARRAY,
  AN_OBJECT,
  fewest,
  isBson,
  type Kind,
  type Mismatch,
  oneOf,
  under,
} from "./mismatch.js";
import { zodMismatches } from "./zod.js";

/** For each type of Mongoose's that says anything about its values. */
const KINDS: Record<string, Kind> = {
  String: A_STRING,
  Number: A_NUMBER,
  Double: A_NUMBER,
  Int32: A_NUMBER,
  BigInt: A_BIGINT,
  Boolean: A_BOOLEAN,
  Date: A_DATE,
  ObjectId: ["an ObjectId", isId],
  Decimal128: ["a Decimal128", (value) => isBson(value, "Decimal128")],
  Buffer: ["bytes", (value) => isBson(value, "Binary")],
  UUID: ["a UUID", (value) => isBson(value, "Binary") && (value as { sub_type?: number }).sub_type === 4],
  Array: AN_ARRAY,
  Map: AN_OBJECT,
};

/** Whether a field's type lets it be `undefined` or null. */
function allows(type: SchemaType, nothing: null | undefined): boolean {
  if (isAlwaysRequired(type)) return false;
  // What a function gives is not known, so it may be null.
  const mayDefaultToNull = type.options.default === null || typeof type.options.default === "function";
  return !hasDefault(type) || (nothing === null && mayDefaultToNull);
}

function kindOf(place: Place): Kind | undefined {
  const isObject = !isType(place) || (place.schema && place.instance !== "Array");
  return isObject ? AN_OBJECT : KINDS[place.instance];
}

/** `isItem` says that the value is in an array or a map, where it is never optional. */
function mismatchesAt(place: Place, value: unknown, field: string, isItem: boolean): Mismatch[] {
  const schema = zodAt(place);
  if (schema) return zodMismatches(schema, value, field);
  const type = isType(place) ? place : undefined;
  const [expected, isOne] = kindOf(place) ?? [];
  if (value === undefined || value === null) {
    if (!type && !isItem) return inParts(place, undefined, field);
    const isAllowed = isItem ? !expected : allows(type!, value);
    return isAllowed || (!expected && value === null) ? [] : [{ field, value, expected: expected ?? "a value" }];
  }
  const options = (type as { schemaTypes?: SchemaType[] } | undefined)?.schemaTypes;
  if (options) return fewest(options.map((option) => mismatchesAt(option, value, field, true)));
  if (expected && !isOne!(value)) return [{ field, value, expected }];
  const listed = type && enumOf(type);
  return listed?.includes(value) === false ? [{ field, value, expected: oneOf(listed) }] : inParts(place, value, field);
}

function inParts(place: Place, value: unknown, field: string): Mismatch[] {
  const isMap = isType(place) && place.instance === "Map";
  return partsOf(place, value).flatMap(([key, part]) => {
    const path = typeof key === "number" ? field : under(field, isMap ? "*" : key);
    return mismatchesAt(part, (value as Fields | undefined)?.[key], path, isMap || typeof key === "number");
  });
}

export function fieldMismatches({ keys, top }: CustomFields, stored: Fields): Mismatch[] {
  return membersAt(top).flatMap(([key, place]) => (keys.has(key) ? mismatchesAt(place, stored[key], key, false) : []));
}
