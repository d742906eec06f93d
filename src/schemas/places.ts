// Walks a Mongoose schema one key at a time, through nested paths, subdocuments, arrays and maps.
import type { Schema, SchemaType } from "mongoose";
import { isPlainObject } from "../values/plain.js";

/** The top of a schema, or a nested path in it. `prefix` is empty, or ends in a dot. */
export interface Level {
  schema: Schema;
  prefix: string;
}

/** What a schema declares at some path. */
export type Place = SchemaType | Level;

/** Parts of a schema type that Mongoose's own types leave out. */
interface Internals {
  setters?: ((value: unknown) => unknown)[];
  $immutableSetter?: unknown;
  /** The type of a map's values. */
  $__schemaType?: SchemaType;
}

export function isType(place: Place): place is SchemaType {
  return "instance" in place;
}

/** What the items of an array are. Any other place has none. */
export function itemOf(place: Place): Place | undefined {
  if (!isType(place) || place.instance !== "Array") return undefined;
  return place.schema ? { schema: place.schema, prefix: "" } : place.getEmbeddedSchemaType();
}

/** What is declared under one key of a place. The key may be an alias, or a dotted path. */
export function placeIn(place: Place, key: string): Place | undefined {
  if (isType(place)) {
    if (place.instance === "Map") return (place as Internals).$__schemaType;
    return place.schema && placeIn({ schema: place.schema, prefix: "" }, key);
  }
  const { schema, prefix } = place;
  const { aliases = {} } = schema as { aliases?: Record<string, string> };
  const path = Object.hasOwn(aliases, prefix + key) ? aliases[prefix + key]! : prefix + key;
  if (Object.hasOwn(schema.paths, path)) return schema.paths[path];
  if (schema.pathType(path) === "nested") return { schema, prefix: `${path}.` };
  return variantsOf(schema)
    .map((variant) => placeIn({ schema: variant, prefix }, key))
    .find(Boolean);
}

/** The schemas of a schema's discriminators. Each has the fields of the base too. */
export function variantsOf(schema: Schema): Schema[] {
  return Object.values(schema.discriminators ?? {});
}

/** The key and the value that select a discriminator's schema. */
export function tagOf(variant: Schema): { key: string; value: unknown } {
  return (variant as unknown as { discriminatorMapping: { key: string; value: unknown } }).discriminatorMapping;
}

/** The schema of one subdocument: that of its discriminator, or else the base. */
export function schemaFor(base: Schema, value: unknown): Schema {
  const isIt = (variant: Schema): boolean => {
    const tag = tagOf(variant);
    return isPlainObject(value) && String(value[tag.key]) === String(tag.value);
  };
  return variantsOf(base).find(isIt) ?? base;
}

/** The place for the keys of one value. It is another only for a subdocument with a discriminator. */
export function narrowed(place: Place, value: unknown): Place {
  const isTop = isType(place) || place.prefix === "";
  return isTop && place.schema?.discriminators ? { schema: schemaFor(place.schema, value), prefix: "" } : place;
}

const membersByPrefix = new WeakMap<Schema, Map<string, [string, Place][]>>();

/** The keys that a level declares, each with its place. */
export function membersAt({ schema, prefix }: Level): [string, Place][] {
  const known = membersByPrefix.get(schema) ?? membersByPrefix.set(schema, new Map()).get(schema)!;
  if (!known.has(prefix)) {
    const paths = Object.keys(schema.paths).filter((path) => path.startsWith(prefix));
    const keys = [...new Set(paths.map((path) => path.slice(prefix.length).split(".")[0]!))];
    known.set(
      prefix,
      keys.map((key) => [key, placeIn({ schema, prefix }, key)!]),
    );
  }
  return known.get(prefix)!;
}

/** The places just inside a stored value. A nested path has its own even if the value is absent. */
export function partsOf(declared: Place, value: unknown): [string | number, Place][] {
  const item = itemOf(declared);
  if (item) return Array.isArray(value) ? value.map((_, index) => [index, item]) : [];
  if (isType(declared) && !isPlainObject(value)) return [];
  const place = narrowed(declared, value);
  if (!isType(place)) return membersAt(place);
  if (place.instance === "Map") return Object.keys(value as object).map((key) => [key, placeIn(place, key)!]);
  return place.schema ? membersAt({ schema: place.schema, prefix: "" }) : [];
}

/** Every field of a schema at any depth, with its path. A schema that holds itself is listed once. */
export function* fieldsIn(schema: Schema, above = "", seen = new Set<Schema>()): Generator<[string, SchemaType]> {
  seen.add(schema);
  for (const [path, type] of Object.entries<SchemaType>(schema.paths)) {
    yield [above + path, type];
    for (const child of type.schema ? [type.schema, ...variantsOf(type.schema)] : [])
      if (!seen.has(child)) yield* fieldsIn(child, `${above}${path}.`, seen);
  }
}

/** Whether a setter or a cast function of the user's gets the value first. */
export function isCastByUser(place: Place): boolean {
  if (!isType(place)) return false;
  const { setters = [], $immutableSetter } = place as Internals;
  return typeof place.options?.cast === "function" || setters.some((setter) => setter !== $immutableSetter);
}

/** Whether the user's code gets this value first, and may do more than hand it on. Only text for a date is tried. */
export function isChangedByUser(place: Place, value: unknown): boolean {
  if (!isType(place) || !isCastByUser(place)) return false;
  if (place.instance !== "Date" || typeof value !== "string" || typeof place.options.cast === "function") return true;
  const { setters = [], $immutableSetter } = place as Internals;
  try {
    return setters.some((setter) => setter !== $immutableSetter && setter(value) !== value);
  } catch {
    return true;
  }
}

/** The key that a value is stored under, where `key` may be an alias. */
export function storedKey(place: Place, key: string): string {
  const inner = placeIn(place, key);
  if (!inner || !isType(inner) || (isType(place) && place.instance === "Map")) return key;
  return inner.path.slice(isType(place) ? 0 : place.prefix.length);
}

/** Whether a place may hold keys that it does not declare. */
export function isLoose(place: Place): boolean {
  return (isType(place) && ["Mixed", "Union"].includes(place.instance)) || place.schema?.get("strict") === false;
}

/** The values that a field's `enum` lists. */
export function enumOf(type: SchemaType): unknown[] | undefined {
  return (type.validators as { enumValues?: unknown[] }[]).find(({ enumValues }) => enumValues)?.enumValues;
}

/** Whether a field is required whatever the rest of the document has. */
export function isAlwaysRequired(type: SchemaType): boolean {
  const { originalRequiredValue } = type as { originalRequiredValue?: unknown };
  return type.isRequired === true && typeof originalRequiredValue !== "function";
}

/** Whether Mongoose gives a field a value by itself, as it does an array. A default of `undefined` turns that off. */
export function hasDefault(type: SchemaType): boolean {
  const { options, defaultValue } = type as SchemaType & { defaultValue?: unknown };
  if (Object.hasOwn(options, "default")) return options.default !== undefined;
  return type.instance === "Array" ? !/^2d/.test(options.index?.type ?? options.index) : defaultValue !== undefined;
}
