// A shortcut for the commonest custom fields. A Mongoose document costs more than all the rest of a commit, and
// fields like these come out the same without one: Mongoose's own types still cast and validate them.
import type { Schema, SchemaType } from "mongoose";
import { isDate } from "../values/time/dates.js";
import { isId } from "../values/ids.js";
import type { Fields } from "../values/plain.js";

const SIMPLE_TYPES = new Set(["String", "Number", "Boolean", "Date", "ObjectId"]);
const SIMPLE_OPTIONS = new Set([
  "type",
  "ref",
  "alias",
  "index",
  "unique",
  "sparse",
  "required",
  "default",
  "enum",
  "min",
  "max",
  "minLength",
  "minlength",
  "maxLength",
  "maxlength",
  "match",
]);

const REMEMBERED = { texts: 64, length: 64 };

/** Parts of Mongoose that its types leave out. Where one is missing, the shortcut is not taken. */
interface Internals {
  setters?: unknown[];
  defaultValue?: unknown;
  doValidateSync?(value: unknown): unknown;
  s?: { hooks?: Partial<Record<"_pres" | "_posts", Map<string, unknown[]>>> };
}

type SimpleType = SchemaType & Internals;

/** Whether nothing about a field is code of the user's, which might look at the rest of the document. */
function isSimple(type: SimpleType | undefined): type is SimpleType {
  if (!type?.doValidateSync || !SIMPLE_TYPES.has(type.instance) || type.setters?.length !== 0) return false;
  const options = Object.entries(type.options).filter(([name, value]) => name !== "type" && value !== undefined);
  return (
    options.every(
      ([name, value]) => SIMPLE_OPTIONS.has(name) && ![value].flat().some((each) => typeof each === "function"),
    ) &&
    type.validators.every((validator) => validator.type !== "user defined") &&
    typeof type.defaultValue !== "function"
  );
}

function hasValidateHooks(schema: Schema): boolean {
  const { _pres, _posts } = (schema as Internals).s?.hooks ?? {};
  return !_pres || !_posts || Boolean(_pres.get("validate")?.length || _posts.get("validate")?.length);
}

/** Casts and validates a value, or gives nothing. Text that has passed, such as an enum's, is not checked again. */
function casterOf(type: SimpleType): (value: unknown) => unknown {
  const passed = new Set<unknown>();
  return (value) => {
    if (passed.has(value)) return value;
    if (typeof value === "object" && !isId(value) && !isDate(value)) return undefined;
    try {
      const stored: unknown = type.cast(value);
      if (stored === undefined || stored === null || type.doValidateSync!(stored)) return undefined;
      if (
        stored === value &&
        typeof value === "string" &&
        value.length <= REMEMBERED.length &&
        passed.size < REMEMBERED.texts
      )
        passed.add(value);
      return stored;
    } catch {
      return undefined;
    }
  };
}

/** Makes a cast for simple fields. It gives up on anything unusual or invalid, which a document must then judge. */
export function simpleCast(
  schema: Schema,
  keys: Iterable<string>,
): ((given: Fields) => Fields | undefined) | undefined {
  const types = [...keys].map((key): SimpleType | undefined => schema.path(key));
  if (hasValidateHooks(schema) || schema.get("timestamps") || !types.every(isSimple)) return undefined;
  const fields = types.map((type) => ({ type, caster: casterOf(type) }));
  return (given) => {
    const cast: Fields = {};
    for (const { type, caster } of fields) {
      const value = Object.hasOwn(given, type.path) ? given[type.path] : type.defaultValue;
      if (value === undefined && !type.isRequired) continue;
      const stored = value === undefined ? undefined : caster(value);
      if (stored === undefined) return undefined;
      cast[type.path] = stored;
    }
    return cast;
  };
}
