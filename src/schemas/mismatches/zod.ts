// Compares a stored value with the output type of a zod schema. It runs no part of the schema, so it knows nothing of
// what a transform gives.
import { type Fields, isPlainObject } from "../../values/plain.js";
import { typeOf, wrappedIn, type Zod } from "../zod.js";
import {
  A_BIGINT,
  A_BOOLEAN,
  A_DATE,
  A_NUMBER,
  A_STRING,
  AN_ARRAY,
  AN_OBJECT,
  fewest,
  isBigInt,
  type Kind,
  type Mismatch,
  oneOf,
  under,
} from "./mismatch.js";

/** For each type of schema that says anything about its values. */
const KINDS: Record<string, Kind> = {
  string: A_STRING,
  template_literal: A_STRING,
  number: A_NUMBER,
  bigint: A_BIGINT,
  boolean: A_BOOLEAN,
  date: A_DATE,
  null: ["null", (value) => value === null],
  undefined: ["nothing", (value) => value === undefined],
  array: AN_ARRAY,
  tuple: AN_ARRAY,
  object: AN_OBJECT,
  record: AN_OBJECT,
  map: AN_OBJECT,
};

function inParts({ _zod: { def } }: Zod, value: unknown, field: string): Mismatch[] {
  const { shape = {}, items = [] } = def;
  if (Array.isArray(value)) {
    return Array.from({ length: Math.max(value.length, items.length) }, (_, index) => {
      const item = def.element ?? items[index] ?? def.rest;
      return item ? zodMismatches(item, value[index], field) : [];
    }).flat();
  }
  const other = def.valueType ?? def.catchall;
  const others = other ? Object.keys(value as Fields).filter((key) => !Object.hasOwn(shape, key)) : [];
  return [
    ...Object.keys(shape).flatMap((key) => zodMismatches(shape[key]!, (value as Fields)[key], under(field, key))),
    ...others.flatMap((key) => zodMismatches(other!, (value as Fields)[key], under(field, "*"))),
  ];
}

/** A transform could give `undefined` for a value that had to be given. Far more often, the line is older than the field. */
function isNeverAbsent({ _zod: { def, optin } }: Zod): boolean {
  if (def.in) return optin === undefined && !["transform", "any", "unknown"].includes(typeOf(def.in));
  return ["default", "prefault", "nonoptional", "custom"].includes(def.type);
}

export function zodMismatches(schema: Zod, value: unknown, field: string): Mismatch[] {
  const { def, values } = schema._zod;
  const inner = def.out ?? wrappedIn(schema);
  if ((def.type === "optional" && value === undefined) || (def.type === "nullable" && value === null)) return [];
  if (value === undefined && isNeverAbsent(schema)) return [{ field, value, expected: "a value" }];
  if (inner) return def.type === "success" ? [] : zodMismatches(inner, value, field);
  if (def.left) return [def.left, def.right!].flatMap((side) => zodMismatches(side, value, field));
  if (def.options) {
    const tagged = def.options.filter((option) => isTaggedAs(option, value));
    return fewest((tagged.length > 0 ? tagged : def.options).map((option) => zodMismatches(option, value, field)));
  }
  if (def.type === "enum" || def.type === "literal") {
    const isIt = (each: unknown): boolean =>
      typeof each === "bigint" ? isBigInt(value) && String(each) === String(value) : each === value;
    return [...values!].some(isIt) ? [] : [{ field, value, expected: oneOf(values!) }];
  }
  const [expected, isOne] = KINDS[def.type] ?? [];
  if (!expected) return [];
  if (!isOne!(value)) return [{ field, value, expected }];
  return Array.isArray(value) || isPlainObject(value) ? inParts(schema, value, field) : [];
}

/** Whether an option of a union can be the one for a value: it is of that kind, and its literals and enums agree. */
function isTaggedAs({ _zod: { def } }: Zod, value: unknown): boolean {
  if (KINDS[def.type]?.[1](value) === false) return false;
  return Object.entries(def.shape ?? {}).every(
    ([key, { _zod }]) => !["literal", "enum"].includes(_zod.def.type) || _zod.values!.has((value as Fields)[key]),
  );
}
