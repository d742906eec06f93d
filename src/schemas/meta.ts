import { DefinitionError } from "../values/errors/index.js";
import type { Fields } from "../values/plain.js";
import { storable } from "../values/storable.js";
import { type DateReader, withZodDates } from "./field-dates.js";
import { strayKeys } from "./stray-keys.js";
import { outputOf, parsing, refusal, refuseStray, undeclared } from "./zod-outcome.js";
import {
  type Form,
  formsFor,
  formsOf,
  isInert,
  memberOf,
  outputAtOnce,
  type Parsed,
  someIn,
  typeOf,
  type Zod,
} from "./zod.js";

function parseSchema(schema: unknown): Form[] {
  const def = (schema as Zod | null)?._zod?.def;
  if (!def && (schema as { _def?: unknown } | null)?._def)
    throw new DefinitionError("meta", "zod 3", 'must be a zod 4 schema; from zod 3.25 on, import { z } from "zod/v4"');
  const forms = def ? formsOf(schema as Zod) : [];
  if (forms.length > 0 && forms.every((form) => typeOf(form.schema) === "object" && !form.isTransformed)) return forms;
  throw new DefinitionError(
    "meta",
    def?.type ?? schema,
    "must be a zod 4 object schema, or a union or intersection of them",
  );
}

/** How a ledger checks and casts the `meta` of a line: by its zod schema, or not at all. */
export class Meta {
  readonly schema: Zod | undefined;
  /** The object schemas that it is made of. There are none without a schema. */
  readonly forms: Form[];
  readonly declaredKeys: readonly string[];
  /** These are worked out on first use, since a schema's parts may be lazy. */
  private traits: { isInert: boolean; hasDates: boolean } | undefined;

  constructor(schema: unknown) {
    this.schema = schema as Zod | undefined;
    this.forms = schema === undefined ? [] : parseSchema(schema);
    this.declaredKeys = [...new Set(this.forms.flatMap(({ schema }) => Object.keys(schema._zod.def.shape!)))];
  }

  /** What zod is given. A line with no meta at all passes an optional schema. */
  private inputOf(schema: Zod, given: Fields, readDate: DateReader): unknown {
    this.traits ??= { isInert: isInert(schema), hasDates: someIn(schema, (part) => typeOf(part) === "date") };
    if (schema._zod.optin === "optional" && Object.keys(given).length === 0) return undefined;
    return this.traits.hasDates ? withZodDates(this.forms, given, "meta", readDate) : given;
  }

  private accepted(given: Fields, result: Parsed): Fields | Promise<Fields> {
    const output = outputOf(this, "meta", this.forms, given, result);
    return output instanceof Promise ? output : (storable(output.value ?? {}, "meta") as Fields);
  }

  /** The meta to store. It waits only where it may have to, as zod's asynchronous parse is far slower. */
  parse(given: Fields, readDate: DateReader): Fields | Promise<Fields> {
    if (!this.schema) return storable(given, "meta") as Fields;
    const input = this.inputOf(this.schema, given, readDate);
    if (this.traits!.isInert) return this.accepted(given, this.schema.safeParse(input));
    return parsing(this.schema, input).then((result) => this.accepted(given, result));
  }

  /**
   * The values to store for some keys, which are to replace those in a line's stored meta. That has been through the
   * schema once, so each key is parsed alone. If the stored meta passes the whole schema, it must with these keys too.
   */
  async parseNamed(named: Fields, stored: Fields, readDate: DateReader): Promise<Fields> {
    if (!this.schema) return storable(named, "meta") as Fields;
    const given = withZodDates(this.forms, named, "meta", readDate) as Fields;
    const forms = formsFor(this.forms, { ...stored, ...given });
    const parsed: Fields = {};
    for (const [key, value] of Object.entries(given)) {
      const results = await Promise.all(
        forms.flatMap((form) => memberOf(form, key) ?? []).map((member) => parsing(member, value, [key])),
      );
      const result = results.find(({ success }) => success) ?? results[0];
      if (!result) throw undeclared(key);
      if (!result.success) throw refusal("meta", value, [key], result);
      parsed[key] = result.data;
    }
    const stray = strayKeys(forms, given, parsed).find(({ isIndirect }) => !isIndirect);
    if (stray) return refuseStray("meta", stray);
    const passes =
      Object.keys(stored).length > 0 && (await this.schema.safeParseAsync(stored).catch(() => undefined))?.success;
    const whole = passes ? await parsing(this.schema, { ...stored, ...given }) : undefined;
    if (whole && !whole.success) throw refusal("meta", { ...stored, ...given }, [], whole);
    return { ...parsed, ...(storable(parsed, "meta") as Fields) };
  }

  /** The meta as it would be stored, as far as that can be told at once. A fault is left for `parse` to report. */
  preview(given: Fields, readDate: DateReader): Fields {
    const { schema } = this;
    const output = schema && outputAtOnce(schema, () => this.inputOf(schema, given, readDate));
    return output ? ((output.value ?? {}) as Fields) : given;
  }

  /** Whether a key that it does not declare is allowed. */
  get isOpen(): boolean {
    return !this.schema || this.forms.some((form) => memberOf(form, "\0"));
  }
}
