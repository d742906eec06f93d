// A query's view of a meta key, or of a custom field that zod declares. Its values go through the zod schema that a write's do.
import { isDeepStrictEqual } from "node:util";
import { dateFormsFor, dateReader, withZodDates } from "../schemas/field-dates.js";
import type { Layout } from "../schemas/layout.js";
import { undeclared } from "../schemas/zod-outcome.js";
import { InvalidInputError, show, warnOnce } from "../values/errors/index.js";
import type { Field, Use, ZodKey } from "./field.js";
import * as zod from "../schemas/zod.js";

/** The schemas of the items of any lists among `forms`. It stops four lists deep, as a lazy schema may have no end. */
function itemsIn(forms: readonly zod.Form[], depth: number = 0): zod.Zod[] {
  const items = forms.filter(zod.isList).flatMap((list) => zod.itemsOf(list));
  const deeper = items.length > 0 && depth < 3 ? itemsIn(formsIn(items), depth + 1) : [];
  return [...items, ...deeper];
}

function formsIn(schemas: readonly zod.Zod[], isTransformed: boolean = false): zod.Form[] {
  return schemas.flatMap((schema) => zod.formsOf(schema, false, isTransformed));
}

/** Follows some `segments` into the value that is stored at `root`, and that `schema` declares. */
export function zodKey(layout: Layout, root: string, schema: zod.Zod | undefined, segments: string[]): ZodKey {
  const home = root === "meta" ? "meta" : "field";
  const path = [root, ...segments].join(".");
  const key = home === "meta" ? segments.join(".") : path;
  const arrays: string[] = [];
  let schemas = schema ? [schema] : [];
  let forms = formsIn(schemas);
  for (const [index, segment] of segments.entries()) {
    const lists = forms.filter(zod.isList);
    const isTransformed = forms.some((form) => form.isTransformed);
    if (lists.length > 0 && /^\d+$/.test(segment)) {
      schemas = lists.flatMap((list) => zod.itemsOf(list, Number(segment)));
    } else {
      if (lists.length > 0) arrays.push([root, ...segments.slice(0, index)].join("."));
      const holders = [...forms, ...formsIn(itemsIn(lists), isTransformed)];
      schemas = holders.filter(zod.hasKeys).flatMap((form) => zod.memberOf(form, segment) ?? []);
      if (schemas.length === 0 && holders.some(zod.hasKeys) && !holders.some(zod.isVague)) {
        // A transform may store other keys than it was given.
        if (!holders.some((form) => form.isTransformed)) throw undeclared(key, home);
        warnOnce(layout, "QUERY_KEY", `The ${home} schema does not declare the query key ${show(key)}.`, key);
      }
    }
    forms = formsIn(schemas, isTransformed);
  }
  if (forms.some(zod.isList)) arrays.push(path);
  return { home, key, path, schemas, candidates: [...schemas, ...itemsIn(formsIn(schemas))], arrays };
}

/** `key` may be a dotted path. */
export function metaKey(layout: Layout, key: string): ZodKey {
  return zodKey(layout, "meta", layout.meta.schema, key.split("."));
}

/** A value after a schema's own `trim`, `toLowerCase` and their like. */
function overwritten(schema: zod.Zod, value: unknown): unknown {
  const { checks = [] } = schema._zod.def;
  return checks.reduce((each, { _zod: { def } }) => (def.check === "overwrite" ? def.tx!(each) : each), value);
}

class Conversion {
  constructor(
    private readonly layout: Layout,
    private readonly declared: ZodKey,
    private readonly use: Use,
  ) {}

  /** What a schema makes of a value, in a list that is empty if it refuses it. No `catch` or default stands in for it. */
  async of(schema: zod.Zod, value: unknown): Promise<unknown[]> {
    const found = await this.byParts(schema, value);
    return found ? found.map((each) => overwritten(schema, each)) : this.single(schema, value);
  }

  /** The same for a schema that is made of others, before its own checks. Any other gives nothing. */
  private async byParts(schema: zod.Zod, value: unknown): Promise<unknown[] | undefined> {
    const { def } = schema._zod;
    const inner = zod.wrappedIn(schema);
    if (inner) return this.of(inner, value);
    // A codec converts between its two schemas, and only zod can run that.
    if (def.in && !("transform" in def)) {
      const [between] = await this.of(def.in, value);
      return between === undefined ? [] : this.of(def.out!, between);
    }
    if (def.type === "array" && Array.isArray(value)) {
      const items = await Promise.all(value.map((item) => (item === null ? [null] : this.of(def.element!, item))));
      return items.some((item) => item.length === 0) ? [] : [items.map(([item]) => item)];
    }
    for (const option of def.options ?? []) {
      const found = await this.of(option, value);
      if (found.length > 0) return found;
    }
    return def.options && [];
  }

  /** A value that need not be valid is refused only if it has the wrong type. */
  private async single(schema: zod.Zod, value: unknown): Promise<unknown[]> {
    const { checks, ...def } = schema._zod.def;
    if (this.use === "value" || def.in) return this.parsed(schema, value);
    const typed =
      typeof value === def.type && def.type !== "object" ? [value] : await this.parsed(schema.clone(def), value);
    return typed.map((each) => overwritten(schema, each));
  }

  private async parsed(schema: zod.Zod, value: unknown): Promise<unknown[]> {
    const { layout } = this;
    const { home, key } = this.declared;
    let outcome: ReturnType<typeof zod.run>;
    try {
      outcome = zod.run(schema, value);
    } catch (error) {
      // Code such as `new URL(text).host` refuses by throwing, and the value may be one that it has stored.
      const message = `The ${home} schema threw on the query value ${show(value)} of ${show(key)}, so that is compared with what is stored as it is: ${String(error)}`;
      if (this.use !== "trial") warnOnce(layout, "QUERY_VALUE", message, key);
      return [];
    }
    const { issues, value: output } = await outcome;
    return issues.length === 0 && output !== undefined ? [output] : [];
  }
}

/** `value` with its date text read as a write reads it. A query may also give text for a `z.date()`. */
function withDates({ calendar }: Layout, key: string, schema: zod.Zod, value: unknown): unknown {
  const forms = zod.formsOf(schema);
  if (typeof value === "string" && dateFormsFor(forms, value).length > 0) return calendar.parseField(key, value);
  return withZodDates(forms, value, key, dateReader(calendar));
}

/** What a list's own transform makes of one item, if it makes one item of it. */
async function asOnlyItem(conversion: Conversion, schema: zod.Zod, item: unknown): Promise<unknown[]> {
  const [list] = await conversion.of(schema, [item]);
  return Array.isArray(list) && list.length === 1 ? list : [];
}

/** What the schemas at a key make of a value. The list is empty if they all refuse it. */
export async function converted(layout: Layout, declared: ZodKey, value: unknown, use: Use): Promise<unknown[]> {
  const { key, candidates } = declared;
  const conversion = new Conversion(layout, declared, use);
  const isList = (schema: zod.Zod): boolean => zod.formsOf(schema).some(zod.isList);
  // A whole list is not for the schema of an item, which might coerce it.
  const fitting = Array.isArray(value) && candidates.some(isList) ? candidates.filter(isList) : candidates;
  const found: unknown[] = [];
  let badDate: unknown;
  for (const schema of fitting) {
    let given: unknown;
    try {
      given = withDates(layout, key, schema, value);
    } catch (error) {
      if (!(error instanceof InvalidInputError)) throw error;
      badDate = error;
      continue;
    }
    const isForItem = !Array.isArray(value) && zod.formsOf(schema).every((form) => zod.isList(form) && form.pipedInto);
    const item = isForItem ? await asOnlyItem(conversion, schema, given) : [];
    if (item.length > 0) return item;
    found.push(...(await conversion.of(schema, given)));
    // A date that the schema refuses is still compared as a date.
    if (found.length === 0 && given instanceof Date && given !== value) found.push(given);
  }
  if (found.length === 0 && badDate) throw badDate;
  return found;
}

export function zodField(layout: Layout, declared: ZodKey): Field {
  const { home, key, path } = declared;
  return {
    path,
    zod: declared,
    arrays: declared.arrays,
    choices: formsIn(declared.candidates).flatMap(({ schema }) => [...(schema._zod.values ?? [])]),
    async cast(value, use) {
      const found = await converted(layout, declared, value, use);
      if (use !== "trial" && found.some((each) => !isDeepStrictEqual(each, found[0]))) {
        const message = `The options of the ${home} schema convert ${show(value)} of ${show(key)} differently, so a query by it can match the lines of another option. Give each option a key of its own.`;
        warnOnce(layout, "QUERY_VALUE", message, key);
      }
      // Old lines may hold a value that the schema now refuses.
      return found.length > 0 ? found : [value];
    },
  };
}
