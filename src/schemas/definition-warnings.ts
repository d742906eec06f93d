// Warns of what Mongoose accepts in a definition, but what does not do in a ledger what its author will expect.
import type { Schema, SchemaType } from "mongoose";
import { show, warnOnce } from "../values/errors/index.js";
import { type Fields, isPlainObject } from "../values/plain.js";
import { probablyMeant } from "../values/spelling.js";
import { LIMITS } from "./bounds.js";
import { enumOf, fieldsIn, isType, itemOf, variantsOf } from "./places.js";
import { zodAt } from "./zod-fields.js";
import { accepts, isInert } from "./zod.js";

const OPTIONS = [
  "required",
  "default",
  "validate",
  "select",
  "immutable",
  "alias",
  "transform",
  "index",
  "unique",
  "sparse",
  "enum",
  "match",
  "lowercase",
  "uppercase",
  "trim",
  "minLength",
  "maxLength",
  "expires",
  "refPath",
  // Mongoose takes these spellings too.
  "minlength",
  "maxlength",
];

/** Parts of a schema type that Mongoose's own types leave out. */
interface Internals {
  getters: unknown[];
  applySetters(value: unknown, scope: unknown): unknown;
}

/** Mongoose keeps any option that a field is given, since plugins read their own. So `requried: true` does nothing. */
function* misspeltOptions(path: string, type: SchemaType): Generator<string> {
  for (const option of Object.keys({ ...type.options, ...type.getEmbeddedSchemaType()?.options })) {
    const meant = OPTIONS.includes(option) ? undefined : probablyMeant(option, OPTIONS);
    if (meant) yield `The option ${show(option)} of the field ${show(path)} has no effect. Did you mean ${meant}?`;
  }
}

/** Why a value is refused, as far as that can be told without running code of the user's. */
function faultIn(type: SchemaType, value: unknown): string | undefined {
  const { set, cast } = type.options;
  if (value === undefined || value === null || typeof value === "function" || set || cast) return undefined;
  const schema = zodAt(type);
  if (schema)
    return isInert(schema) && !accepts(schema, value) ? `its zod schema does not take ${show(value)}` : undefined;
  const item = itemOf(type);
  if (item)
    return isType(item)
      ? [value]
          .flat()
          .map((each) => faultIn(item, each))
          .find(Boolean)
      : undefined;
  if (type.schema || type.instance === "Map") return undefined;
  try {
    const stored = (type as SchemaType & Internals).applySetters(value, undefined);
    return enumOf(type)?.includes(stored) === false ? `${show(value)} is not in its enum` : undefined;
  } catch {
    return `${show(value)} is no ${type.instance}`;
  }
}

/** Mongoose gives a UUID a getter of its own, and an app may give one to every field of a type. Those do not count. */
function hasGetter(type: SchemaType): boolean {
  const usual = ((type.constructor as Partial<Internals>).getters?.length ?? 0) + Number(type.instance === "UUID");
  return Boolean(type.options.get) || (type as SchemaType & Internals).getters?.length > usual;
}

function* virtualsIn(schema: Schema, above: string): Generator<string> {
  const { aliases = {} } = schema as { aliases?: object };
  for (const name of Object.keys(schema.virtuals))
    if (name !== "id" && !(name in aliases))
      yield `The virtual ${show(above + name)} has no effect. Rows do not have it, and an entry cannot set it.`;
}

function* featuresWithoutEffect(schema: Schema): Generator<string> {
  yield* virtualsIn(schema, "");
  if (variantsOf(schema).length > 0 || (schema as { _applyDiscriminators?: unknown })._applyDiscriminators)
    yield "The discriminators of a whole line or journal have no effect. Put them on a subdocument.";
  for (const [path, type] of fieldsIn(schema)) {
    if (type.schema) yield* virtualsIn(type.schema, `${path}.`);
    if (hasGetter(type)) yield `The getter of the field ${show(path)} has no effect. Rows have the stored value.`;
    if (/\.\$[a-z]/i.test(path)) yield `The field ${show(path)} cannot be stored. A plain definition has no typeKey.`;
  }
}

/** Each message is given once for an `owner`. */
export function warnOfSchema(owner: object, schema: Schema): void {
  const warn = (code: string, message: string): void => warnOnce(owner, code, message, message);
  for (const [path, type] of fieldsIn(schema)) {
    for (const message of misspeltOptions(path, type)) warn("FIELD_OPTION", message);
    const fault = faultIn(type, type.options.default);
    if (fault) warn("FIELD_DEFAULT", `The default of the field ${show(path)} will be refused: ${fault}.`);
  }
  for (const message of featuresWithoutEffect(schema)) warn("SCHEMA_FEATURE", message);
}

/** Warns of each meta key that a query takes for one of its own `words`. */
export function warnOfShadowedMeta(owner: object, keys: readonly string[], words: readonly string[]): void {
  for (const key of keys.filter((each) => words.includes(each))) {
    const message = `In a query, ${show(key)} does not mean the meta key of that name. To filter by the meta key, write meta: { ${key}: … }.`;
    warnOnce(owner, "META_KEY", message, key);
  }
}

/** Warns of each bound or cap by currency that says nothing of one of the `currencies`. The chart must be valid. */
export function warnOfBounds(owner: object, accounts: Record<string, Fields>, currencies: readonly string[]): void {
  for (const [pattern, rule] of Object.entries(accounts)) {
    const caps = Object.entries(rule.caps ?? {}).map(([period, cap]) => [`cap for a ${period}`, cap]);
    for (const [limit, bound] of [...LIMITS.map((each) => [each, rule[each]]), ...caps]) {
      const missing = isPlainObject(bound) ? currencies.filter((code) => bound[code] === undefined) : [];
      const message = `The account ${show(pattern)} has no ${limit} in ${missing.join(", ")}. Give each currency an amount, or null if it is to have none.`;
      if (missing.length > 0) warnOnce(owner, "UNBOUNDED_CURRENCY", message, message);
    }
  }
}
