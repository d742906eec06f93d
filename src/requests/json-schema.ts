// Describes accounts, extras and a journal's fields as JSON Schema. That is for clients to read, and decides nothing.
// It has the usual form of each value, though Mongoose casts others too.
import type { Schema, SchemaType } from "mongoose";
import { z } from "zod/v4";
import type { CustomFields } from "../schemas/custom-fields.js";
import type { Layout } from "../schemas/layout.js";
import {
  enumOf,
  hasDefault,
  isAlwaysRequired,
  isType,
  itemOf,
  type Level,
  membersAt,
  type Place,
  placeIn,
  tagOf,
  variantsOf,
} from "../schemas/places.js";
import { zodAt } from "../schemas/zod-fields.js";
import { memberOf, typeOf, wrappedIn, type Zod } from "../schemas/zod.js";
import { literally } from "../values/patterns.js";
import { type Fields, isPlainObject } from "../values/plain.js";

export type Json = Fields;

type ObjectJson = { type: "object"; properties: Fields; required: string[]; additionalProperties: Json | boolean };

const NO_KEYS: ObjectJson = { type: "object", properties: {}, required: [], additionalProperties: false };
const DATE = { type: "string", format: "date-time" };
const OF_TYPES: Record<string, Json> = {
  String: { type: "string" },
  Number: { type: "number" },
  Double: { type: "number" },
  Int32: { type: "integer" },
  BigInt: { type: "integer" },
  Boolean: { type: "boolean" },
  Date: DATE,
  ObjectId: { type: "string", pattern: "^[0-9a-fA-F]{24}$" },
  Decimal128: { type: "string" },
  UUID: { type: "string", format: "uuid" },
  Buffer: { type: "string" },
};

/** A reference would point at the wrong document once the schema is inside the app's. One that is circular means "anything". */
function withoutRefs(json: unknown, root: Json, above: readonly string[] = ["#"]): unknown {
  if (Array.isArray(json)) return json.map((each) => withoutRefs(each, root, above));
  if (!isPlainObject(json)) return json;
  const { $ref, $defs, $schema, ...own } = json;
  const copy = Object.fromEntries(Object.entries(own).map(([key, each]) => [key, withoutRefs(each, root, above)]));
  if (typeof $ref !== "string" || above.includes($ref)) return copy;
  const target = (root.$defs as Fields | undefined)?.[$ref.replace("#/$defs/", "")];
  return { ...(withoutRefs(target, root, [...above, $ref]) as Json), ...copy };
}

function ofZod(schema: Zod): Json {
  const json = z.toJSONSchema(schema as unknown as z.ZodType, {
    io: "input",
    unrepresentable: "any",
    override({ zodSchema: { _zod }, jsonSchema }) {
      if (_zod.def.type === "date" && _zod.def.coerce) Object.assign(jsonSchema, DATE);
    },
  });
  return withoutRefs({ ...json }, json) as Json;
}

function isNeeded(place: Place): boolean {
  if (!isType(place)) return membersAt(place).some(([, member]) => isNeeded(member));
  if (place.options.alias || hasDefault(place)) return false;
  const schema = zodAt(place);
  return isAlwaysRequired(place) || (schema !== undefined && schema._zod.optin === undefined);
}

function ofLevel(level: Level, above: readonly Schema[], keys?: ReadonlySet<string>): ObjectJson {
  const members = membersAt(level).filter(([key]) => key !== "__v" && (keys?.has(key) ?? true));
  const namesOf = (key: string, place: Place): string[] => [
    key,
    ...(isType(place) ? [place.options.alias ?? []].flat() : []).filter((alias) => placeIn(level, alias) === place),
  ];
  return {
    type: "object",
    properties: Object.fromEntries(
      members.flatMap(([key, place]) => namesOf(key, place).map((name) => [name, ofPlace(place, above)])),
    ),
    required: members.flatMap(([key, place]) => (isNeeded(place) ? [key] : [])),
    additionalProperties: !keys && level.schema.get("strict") === false,
  };
}

function ofSubdocument(schema: Schema, above: readonly Schema[]): Json {
  if (above.includes(schema)) return { type: "object" };
  const of = (each: Schema): ObjectJson => ofLevel({ schema: each, prefix: "" }, [...above, schema]);
  const variants = variantsOf(schema).map((variant) => {
    const { key, value } = tagOf(variant);
    return merged(of(variant), { ...NO_KEYS, properties: { [key]: { enum: [value] } }, required: [key] });
  });
  return variants.length > 0 ? { type: "object", anyOf: [...variants, of(schema)] } : of(schema);
}

function ofPlace(place: Place, above: readonly Schema[]): Json {
  const [schema, item] = [zodAt(place), itemOf(place)];
  if (schema) return ofZod(schema);
  if (item) return { type: "array", items: ofPlace(item, above) };
  if (!isType(place) && place.prefix !== "") return ofLevel(place, above);
  if (place.schema || !isType(place)) return ofSubdocument(place.schema!, above);
  if (place.instance === "Map") return { type: "object", additionalProperties: ofPlace(placeIn(place, "")!, above) };
  const { schemaTypes } = place as { schemaTypes?: SchemaType[] };
  if (schemaTypes) return { anyOf: schemaTypes.map((option) => ofPlace(option, above)) };
  const listed = enumOf(place);
  return { ...OF_TYPES[place.instance], ...(listed && { enum: listed }) };
}

function merged(a: ObjectJson, b: ObjectJson): ObjectJson {
  return {
    type: "object",
    properties: { ...a.properties, ...b.properties },
    required: [...new Set([...a.required, ...b.required])],
    additionalProperties: a.additionalProperties || b.additionalProperties,
  };
}

/** The objects that a meta schema takes. There are several if it is a union, or optional. */
function optionsOfMeta(schema: Zod): ObjectJson[] {
  const { options, left, right, shape = {} } = schema._zod.def;
  const inner = wrappedIn(schema);
  if (options) return options.flatMap(optionsOfMeta);
  if (left) return optionsOfMeta(left).flatMap((a) => optionsOfMeta(right!).map((b) => merged(a, b)));
  if (inner) return [...optionsOfMeta(inner), ...(typeOf(schema) === "optional" ? [NO_KEYS] : [])];
  const other = memberOf({ schema }, "\0");
  const members = Object.entries(shape);
  return [
    {
      type: "object",
      properties: Object.fromEntries(members.map(([key, member]) => [key, ofZod(member)])),
      required: members.flatMap(([key, member]) => (member._zod.optin === undefined ? [key] : [])),
      additionalProperties: other ? ofZod(other) : false,
    },
  ];
}

function ofFields({ top, keys }: CustomFields): ObjectJson {
  return ofLevel(top, [], keys);
}

export function extrasJson({ lineFields, meta: { schema } }: Layout): Json {
  const fields = ofFields(lineFields);
  const metas = schema ? optionsOfMeta(schema) : [{ ...NO_KEYS, additionalProperties: true }];
  const options = metas.map((meta) => merged(fields, meta));
  return options.length === 1 ? options[0]! : { ...fields, additionalProperties: true, anyOf: options };
}

export function journalJson({ journalFields }: Layout): Json {
  return ofFields(journalFields);
}

export function accountJson({ chart }: Layout): Json {
  if (!chart) return { pattern: "^[^:]+(:[^:]+)*$" };
  if (!chart.patterns.some((pattern) => pattern.includes("*"))) return { enum: [...chart.patterns] };
  return { pattern: `^(${chart.patterns.map((each) => each.split("*").map(literally).join("[^:]+")).join("|")})$` };
}
