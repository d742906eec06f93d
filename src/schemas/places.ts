// Walks a Mongoose schema one key at a time, through nested paths, subdocuments, arrays and maps.
import type { Schema, SchemaType } from "mongoose";

/** The top of a schema, or a nested path in it. `prefix` is empty, or ends in a dot. */
interface Level {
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
  return schema.pathType(path) === "nested" ? { schema, prefix: `${path}.` } : undefined;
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
