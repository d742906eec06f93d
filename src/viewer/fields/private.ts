// A custom field that its schema declares with `select: false` is private. The viewer neither shows it nor filters by it.
import type { Schema, SchemaType } from "mongoose";
import { type Fields, isPlainObject } from "../../internal.js";

/** A path's type, and for an array the types of its items, level by level. */
function levelsOf(type: SchemaType | undefined): SchemaType[] {
  if (!type) return [];
  return [type, ...levelsOf(type.instance === "Array" ? type.getEmbeddedSchemaType() : undefined)];
}

function isPrivate(type: SchemaType | undefined): boolean {
  return levelsOf(type).some(({ options }) => options?.select === false);
}

/** A copy of a stored line or journal, without its private fields at any depth. */
export function withoutPrivate<T extends Fields>(schema: Schema, document: T, above: string = ""): T {
  const shown = Object.entries(document).flatMap(([key, value]) => {
    const path = above + key;
    const type = Object.hasOwn(schema.paths, path) ? schema.paths[path] : undefined;
    if (isPrivate(type)) return [];
    const child = levelsOf(type).find((each) => each.schema)?.schema;
    const stripItem = (item: unknown): unknown => withoutPrivate(schema, { "$*": item }, `${path}.`)["$*"];
    const strip = (inner: unknown): unknown => {
      if (Array.isArray(inner)) return inner.map(strip);
      if (!isPlainObject(inner)) return inner;
      // The values of a Map are declared under the key `$*`.
      if (type?.instance === "Map")
        return Object.fromEntries(Object.entries(inner).map(([name, each]) => [name, stripItem(each)]));
      return child ? withoutPrivate(child, inner) : withoutPrivate(schema, inner, `${path}.`);
    };
    return [[key, strip(value)]];
  });
  return Object.fromEntries(shown) as T;
}

/** Whether the field at a dotted path is private, or lies in one that is. */
export function isPrivatePath(schema: Schema, path: string): boolean {
  const names = path.split(".");
  return names.some((_, index) => isPrivate(schema.path(names.slice(0, index + 1).join("."))));
}
