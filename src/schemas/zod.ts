// What the ledger uses of a zod 4 schema. It never loads zod, so `zod`, `zod/mini` and zod 3's `zod/v4` all do.
import { MOST } from "../values/bounds.js";
import type { Fields } from "../values/plain.js";

export type Parsed =
  { success: true; data: unknown } | { success: false; error: { issues: { path: PropertyKey[]; message: string }[] } };

export interface Zod {
  _zod: {
    values?: ReadonlySet<unknown>;
    def: {
      type: string;
      shape?: Record<string, Zod>;
      options?: Zod[];
      items?: Zod[];
    } & Partial<Record<"catchall" | "innerType" | "element" | "valueType" | "in", Zod>>;
  };
  safeParse(value: unknown): Parsed;
  safeParseAsync(value: unknown): Promise<Parsed>;
}

/** The schema inside `optional`, `default`, `transform` and their like. */
export function unwrapped(schema: Zod): Zod {
  const inner = schema._zod.def.innerType ?? schema._zod.def.in;
  return inner ? unwrapped(inner) : schema;
}

/** The schema itself if it is of objects, or those options of a union that are. An option that may be one leaves none. */
export function objectsIn(schema: Zod): Zod[] {
  const { type, options } = schema._zod.def;
  if (type === "object" || type === "record") return [schema];
  const isVague = options?.some((option) =>
    ["any", "unknown", "lazy", "custom", "intersection"].includes(unwrapped(option)._zod.def.type),
  );
  return isVague ? [] : (options ?? []).flatMap((option) => objectsIn(unwrapped(option)));
}

/** The schema of one key of an object schema, if the key is allowed. */
export function memberOf(object: Zod, key: string): Zod | undefined {
  const { shape = {}, catchall, valueType } = object._zod.def;
  if (Object.hasOwn(shape, key)) return shape[key];
  return catchall?._zod.def.type === "never" ? undefined : (catchall ?? valueType);
}

const INERT_TYPES = new Set(
  "object array record string number boolean date enum literal union optional nullable default unknown any never".split(
    " ",
  ),
);

/** Whether a schema runs none of the user's checks or transforms, any of which might be asynchronous or throw. */
export function isInert(part: unknown, depth: number = 0): boolean {
  if (depth > MOST.nesting) return false;
  const def = (part as { _zod?: { def: Fields } } | null | undefined)?._zod?.def;
  if (!def) return Array.isArray(part) ? part.every((each) => isInert(each, depth + 1)) : true;
  if (def.check === "custom" || (def.type !== undefined && !INERT_TYPES.has(String(def.type)))) return false;
  const parts = ["checks", "catchall", "element", "innerType", "keyType", "valueType", "options", "schema"].map(
    (key) => def[key],
  );
  return isInert([...parts, ...Object.values(def.shape ?? {})], depth + 1);
}
