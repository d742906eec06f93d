import type { core } from "zod";
import { DefinitionError, InvalidInputError, notSaved, show } from "../values/errors/index.js";
import { MOST } from "../values/bounds.js";
import { type Fields, isPlainObject } from "../values/plain.js";
import { storable } from "../values/storable.js";

type Parsed = core.util.SafeParseResult<unknown>;

/** What we use of a zod schema. The library never loads zod, so both `zod` and `zod/mini` do. */
interface Zod {
  _zod: {
    def: {
      type: string;
      shape?: Record<string, Zod>;
      catchall?: Zod;
      innerType?: Zod;
      element?: Zod;
      valueType?: Zod;
      in?: Zod;
    };
  };
  safeParse(value: unknown): Parsed;
  safeParseAsync(value: unknown): Promise<Parsed>;
}

/** The schema of one key of an object schema, if the key is allowed. */
function memberOf(object: Zod, key: string): Zod | undefined {
  const { shape = {}, catchall, valueType } = object._zod.def;
  if (Object.hasOwn(shape, key)) return shape[key];
  return catchall?._zod.def.type === "never" ? undefined : (catchall ?? valueType);
}

/** zod strips a key that it does not know. We would rather say so. */
function refuseUnknownKeys(schema: Zod, value: unknown, path: string): void {
  const { type, innerType, element, in: input } = schema._zod.def;
  const inner = innerType ?? input;
  if (inner) return refuseUnknownKeys(inner, value, path);
  if (element && Array.isArray(value)) return value.forEach((item) => refuseUnknownKeys(element, item, path));
  if ((type !== "object" && type !== "record") || !isPlainObject(value)) return;
  for (const key of Object.keys(value)) {
    const member = memberOf(schema, key) ?? undeclared(`${path}${key}`);
    if (typeof value[key] === "object") refuseUnknownKeys(member, value[key], `${path}${key}.`);
  }
}

const INERT_TYPES = new Set(
  "object array record string number boolean date enum literal union optional nullable default unknown any never".split(
    " ",
  ),
);

/** Whether a schema runs none of the user's checks or transforms, any of which might be asynchronous or throw. */
function isInert(part: unknown, depth: number = 0): boolean {
  if (depth > MOST.nesting) return false;
  const def = (part as { _zod?: { def: Fields } } | null | undefined)?._zod?.def;
  if (!def) return Array.isArray(part) ? part.every((each) => isInert(each, depth + 1)) : true;
  if (def.check === "custom" || (def.type !== undefined && !INERT_TYPES.has(String(def.type)))) return false;
  const parts = ["checks", "catchall", "element", "innerType", "keyType", "valueType", "options", "schema"].map(
    (key) => def[key],
  );
  return isInert([...parts, ...Object.values(def.shape ?? {})], depth + 1);
}

function accepted(given: Fields, result: Parsed): Fields {
  if (result.success) return storable(result.data, "meta") as Fields;
  const faults = result.error.issues.map(({ path, message }) => {
    const value = path.reduce<unknown>((parent, key) => (parent as Fields | undefined)?.[key as string], given);
    return `${["meta", ...path].join(".")} ${show(value)}: ${message}`;
  });
  throw notSaved(result.error, faults.join("; "));
}

function undeclared(key: string): never {
  throw new InvalidInputError("key", key, "it is neither a custom field nor declared in meta");
}

/** A ledger's rules for `meta`: those of its zod schema, or none. */
export class Meta {
  private readonly schema: Zod | undefined;
  private inert: boolean | undefined;
  readonly declaredKeys: readonly string[];

  constructor(schema: unknown) {
    this.schema = schema as Zod | undefined;
    if (schema !== undefined && this.schema?._zod?.def.type !== "object") {
      throw new DefinitionError("meta", this.schema?._zod?.def.type ?? schema, "must be a zod 4 object schema");
    }
    this.declaredKeys = Object.keys(this.schema?._zod.def.shape ?? {});
  }

  /** The meta to store. It waits only where it may have to, as zod's asynchronous parse is far slower. */
  parse(given: Fields): Fields | Promise<Fields> {
    if (!this.schema) return storable(given, "meta") as Fields;
    refuseUnknownKeys(this.schema, given, "");
    if ((this.inert ??= isInert(this.schema))) return accepted(given, this.schema.safeParse(given));
    return this.schema.safeParseAsync(given).then(
      (result) => accepted(given, result),
      (cause: unknown) => Promise.reject(notSaved(cause)),
    );
  }

  /** Casts query values for `path` as a write would. A value that the schema refuses stays: old lines may hold it. */
  casterFor(path: string): (value: unknown) => Promise<unknown> {
    let schema = this.schema;
    for (const key of path.split(".")) {
      while (schema?._zod.def.innerType) schema = schema._zod.def.innerType;
      schema = schema?._zod.def.type === "object" ? (memberOf(schema, key) ?? undeclared(path)) : undefined;
    }
    return async (value) => {
      const result = await schema?.safeParseAsync(value).catch(() => undefined);
      return result?.success && result.data !== undefined ? result.data : value;
    };
  }
}
