// What the ledger uses of a zod 4 schema. It never loads zod, so `zod`, `zod/mini` and zod 3's `zod/v4` all do.
import { MOST } from "../values/bounds.js";
import type { Fields } from "../values/plain.js";

export type Parsed =
  { success: true; data: unknown } | { success: false; error: { issues: { path: PropertyKey[]; message: string }[] } };

/** What a schema has made of a value. It was accepted if there is no issue. */
export interface Outcome {
  value: unknown;
  issues: unknown[];
}

const PARTS = ["catchall", "innerType", "element", "valueType", "rest", "in", "out", "left", "right"] as const;

interface Definition extends Partial<Record<(typeof PARTS)[number], Zod>> {
  type: string;
  shape?: Record<string, Zod>;
  options?: Zod[];
  items?: Zod[];
  coerce?: boolean;
  checks?: { _zod: { def: { check: string; tx?(value: unknown): unknown } } }[];
}

export interface Zod {
  _zod: {
    def: Definition;
    /** The values that it accepts, where they are a list. */
    values?: ReadonlySet<unknown>;
    /** `"optional"` if the value may be left out. */
    optin?: string;
    /** `"optional"` if the output may be absent. */
    optout?: string;
    /** What a lazy schema stands for. */
    innerType?: Zod;
    run(start: Outcome, context: { async: true }): Outcome | Promise<Outcome>;
  };
  clone(definition: Definition): Zod;
  safeParse(value: unknown): Parsed;
  safeParseAsync(value: unknown): Promise<Parsed>;
}

export function isZod(value: unknown): value is Zod {
  return (value as Partial<Zod> | null | undefined)?._zod?.def !== undefined;
}

export function typeOf(schema: Zod): string {
  return schema._zod.def.type;
}

/** Parses a value, and gives a promise only if some part of the schema is asynchronous. */
export function run(schema: Zod, value: unknown): Outcome | Promise<Outcome> {
  return schema._zod.run({ value, issues: [] }, { async: true });
}

/** A schema's output for the value that `input` gives. There is none if either fails, or if the schema is asynchronous. */
export function outputAtOnce(schema: Zod, input: () => unknown): { value: unknown } | undefined {
  try {
    const outcome = run(schema, input());
    if (outcome instanceof Promise) outcome.catch(() => undefined);
    else if (outcome.issues.length === 0) return outcome;
    return undefined;
  } catch {
    return undefined;
  }
}

/** Whether a schema accepts a value, as far as that can be told at once. */
export function accepts(schema: Zod, value: unknown): boolean {
  const outcome = run(schema, value);
  if (outcome instanceof Promise) outcome.catch(() => undefined);
  return outcome instanceof Promise || outcome.issues.length === 0;
}

/** The schema inside `optional`, `default`, `catch`, `lazy` or their like. */
export function wrappedIn({ _zod }: Zod): Zod | undefined {
  return _zod.def.type === "lazy" ? _zod.innerType : _zod.def.innerType;
}

/** One of the kinds of value that a schema takes: a string, an object, an array and so on. */
export interface Form {
  schema: Zod;
  /** Whether it lies in `preprocess`, `lazy` or `and`. */
  isIndirect: boolean;
  /** Whether code of the user's sees the value first, or changes it afterwards. */
  isTransformed: boolean;
  /** The schema that gets its output unchanged, if it is the first half of a pipe. */
  pipedInto?: Zod | undefined;
}

/** Takes a schema apart into its forms, through wrappers, pipes, unions and intersections. */
export function formsOf(schema: Zod, isIndirect = false, isTransformed = false, depth = 0): Form[] {
  const { type, options, left, right, in: first, out } = schema._zod.def;
  if (depth > MOST.nesting) return [];
  if (first) {
    if (typeOf(first) === "transform") return formsOf(out!, true, true, depth + 1);
    // A codec has its own code between the two halves.
    const pipedInto = "transform" in schema._zod.def ? undefined : out;
    return formsOf(first, isIndirect, true, depth + 1).map((form) => ({ pipedInto, ...form }));
  }
  const inner = wrappedIn(schema);
  const parts = inner ? [inner] : left ? [left, right!] : options;
  if (!parts) return [{ schema, isIndirect, isTransformed }];
  const isStillDirect = !isIndirect && type !== "lazy" && type !== "intersection";
  return parts.flatMap((part) => formsOf(part, !isStillDirect, isTransformed, depth + 1));
}

/** Whether code of the user's may see a value before this form does. */
export function isPreprocessed({ isIndirect, isTransformed }: Form): boolean {
  return isIndirect && isTransformed;
}

/** Whether a form has keys: an object, a record or a map. */
export function hasKeys({ schema }: Form): boolean {
  return ["object", "record", "map"].includes(typeOf(schema));
}

export function isList({ schema }: Form): boolean {
  return ["array", "tuple"].includes(typeOf(schema));
}

/** Whether a form says nothing about what its value holds. */
export function isVague({ schema }: Form): boolean {
  return ["any", "unknown", "custom", "transform"].includes(typeOf(schema));
}

/** The schema of one key of a form that has keys, if the key is allowed. */
export function memberOf({ schema }: Pick<Form, "schema">, key: string): Zod | undefined {
  const { shape = {}, catchall, valueType } = schema._zod.def;
  if (Object.hasOwn(shape, key)) return shape[key];
  return catchall && typeOf(catchall) === "never" ? undefined : (catchall ?? valueType);
}

/** The schemas of a list's items: of all of them, or of the one at `index`. */
export function itemsOf({ schema }: Form, index?: number): Zod[] {
  const { element, items = [], rest } = schema._zod.def;
  const found = index === undefined ? [element, ...items, rest] : [element ?? items[index] ?? rest];
  return found.filter((each) => each !== undefined && each !== null);
}

/** Of the forms with keys, those that an object can be. Literal keys tell the options of a union apart. */
export function formsFor(forms: readonly Form[], object: Fields): Form[] {
  const keyed = forms.filter(hasKeys);
  const fits = (form: Form): boolean =>
    Object.keys(object).every((key) => {
      const member = memberOf(form, key);
      return !member || typeOf(member) !== "literal" || member._zod.values!.has(object[key]);
    });
  const fitting = keyed.length > 1 ? keyed.filter(fits) : keyed;
  return fitting.length > 0 ? fitting : keyed;
}

/** Whether a schema, or any part of it, passes a test. A lazy part may hold anything, and so counts as passing. */
export function someIn(schema: Zod, test: (part: Zod) => boolean, seen = new Set<Zod>()): boolean {
  if (seen.has(schema)) return false;
  seen.add(schema);
  const { shape = {}, options = [], items = [], ...def } = schema._zod.def;
  const parts = [...Object.values(shape), ...options, ...items, ...PARTS.map((name) => def[name])];
  return def.type === "lazy" || test(schema) || parts.some((part) => part && someIn(part, test, seen));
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
