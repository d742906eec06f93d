import { DefinitionError, InvalidInputError, notSaved, show } from "../values/errors/index.js";
import { type Fields, isPlainObject } from "../values/plain.js";
import { storable } from "../values/storable.js";
import { isInert, memberOf, objectsIn, type Parsed, unwrapped, type Zod } from "./zod.js";

function undeclared(key: string): never {
  throw new InvalidInputError("key", key, "it is neither a custom field nor declared in meta");
}

/** zod strips a key that it does not know. We would rather say so. Which option of a union knows it shows in `output`. */
function refuseUnknownKeys(given: Zod, value: unknown, output: unknown, path: string): void {
  const schema = unwrapped(given);
  const { type, element, items } = schema._zod.def;
  if (Array.isArray(value)) {
    return value.forEach((item, index) => {
      const member = element ?? items?.[index];
      if (member) refuseUnknownKeys(member, item, (output as unknown[] | undefined)?.[index], path);
    });
  }
  const objects = objectsIn(schema);
  if (!isPlainObject(value) || objects.length === 0) return;
  for (const key of Object.keys(value)) {
    const members = objects.flatMap((object) => memberOf(object, key) ?? []);
    const isStripped = type === "union" && given === schema && isPlainObject(output) && !Object.hasOwn(output, key);
    if (members.length === 0 || isStripped) undeclared(`${path}${key}`);
    if (typeof value[key] === "object" && members.length === 1)
      refuseUnknownKeys(members[0]!, value[key], (output as Fields | undefined)?.[key], `${path}${key}.`);
  }
}

/** What text may stand for. */
function readingsOf(text: string): unknown[] {
  const isNumber = text.trim() !== "" && Number.isFinite(Number(text));
  return [
    text,
    ...(isNumber ? [Number(text)] : []),
    ...(/^(true|false)$/.test(text) ? [text === "true"] : []),
    ...(/^-?\d+$/.test(text) ? [BigInt(text)] : []),
  ];
}

/** A ledger's rules for `meta`: those of its zod schema, or none. */
export class Meta {
  private readonly schema: Zod | undefined;
  private inert: boolean | undefined;
  readonly declaredKeys: readonly string[] = [];

  constructor(schema: unknown) {
    this.schema = schema as Zod | undefined;
    if (schema === undefined) return;
    const def = this.schema?._zod?.def;
    if (!def && (schema as { _def?: unknown } | null)?._def)
      throw new DefinitionError(
        "meta",
        "zod 3",
        'must be a zod 4 schema; from zod 3.25 on, import { z } from "zod/v4"',
      );
    if (!def || !(def.options ?? [this.schema!]).every(({ _zod }) => _zod.def.type === "object" || _zod.def.options))
      throw new DefinitionError("meta", def?.type ?? schema, "must be a zod 4 object schema, or a union of them");
    this.declaredKeys = [...new Set(objectsIn(this.schema!).flatMap(({ _zod }) => Object.keys(_zod.def.shape ?? {})))];
  }

  private accepted(given: Fields, result: Parsed): Fields {
    refuseUnknownKeys(this.schema!, given, result.success ? result.data : undefined, "");
    if (result.success) return storable(result.data, "meta") as Fields;
    const faults = result.error.issues.map(({ path, message }) => {
      const value = path.reduce<unknown>((parent, key) => (parent as Fields | undefined)?.[key as string], given);
      return `${["meta", ...path].join(".")} ${show(value)}: ${message}`;
    });
    throw notSaved(result.error, faults.join("; "));
  }

  /** The meta to store. It waits only where it may have to, as zod's asynchronous parse is far slower. */
  parse(given: Fields): Fields | Promise<Fields> {
    if (!this.schema) return storable(given, "meta") as Fields;
    if ((this.inert ??= isInert(this.schema))) return this.accepted(given, this.schema.safeParse(given));
    return this.schema.safeParseAsync(given).then(
      (result) => this.accepted(given, result),
      (cause: unknown) => Promise.reject(notSaved(cause)),
    );
  }

  /** The meta as it would be stored, as far as that can be told at once. */
  preview(given: Fields): Fields {
    try {
      const result = this.schema?.safeParse(given);
      return result?.success ? (result.data as Fields) : given;
    } catch {
      return given;
    }
  }

  /** The schemas that a value at `path` may have. There are none where anything goes. */
  private schemasAt(path: string): Zod[] {
    let schemas = this.schema ? [this.schema] : [];
    for (const key of path.split(".")) {
      const objects = schemas
        .flatMap((each) => objectsIn(unwrapped(each)))
        .filter(({ _zod }) => _zod.def.type === "object");
      schemas = objects.flatMap((object) => memberOf(object, key) ?? []);
      if (objects.length > 0 && schemas.length === 0) undeclared(path);
    }
    return schemas;
  }

  private static async firstParsed(schemas: readonly Zod[], value: unknown): Promise<{ data: unknown } | undefined> {
    for (const schema of schemas) {
      const result = await schema.safeParseAsync(value).catch(() => undefined);
      if (result?.success && result.data !== undefined) return result;
    }
    return undefined;
  }

  /** Casts query values for `path` as a write would. A value that the schema refuses stays: old lines may hold it. */
  casterFor(path: string): (value: unknown) => Promise<unknown> {
    const schemas = this.schemasAt(path);
    return async (value) => (await Meta.firstParsed(schemas, value))?.data ?? value;
  }

  /** Reads text as a value that a declared `path` accepts. */
  readerFor(path: string, readDate: (text: string) => Date): ((text: string) => Promise<unknown>) | undefined {
    if (!this.declaredKeys.includes(path.split(".")[0]!)) return undefined;
    const schemas = this.schemasAt(path).map((schema) => unwrapped(schema)._zod.def.element ?? schema);
    const isDate = schemas.some((schema) => unwrapped(schema)._zod.def.type === "date");
    return async (text) => {
      for (const value of isDate ? [readDate(text)] : readingsOf(text))
        if (schemas.length === 0 || (await Meta.firstParsed(schemas, value))) return value;
      throw new InvalidInputError(path, text, "the meta schema does not accept it");
    };
  }

  /** Whether a key that it does not declare is allowed. */
  get isOpen(): boolean {
    return !this.schema || objectsIn(this.schema).some((object) => memberOf(object, "\0"));
  }

  /** The values that a declared key can have, where they are a list. */
  choicesFor(key: string): unknown[] | undefined {
    const lists = this.schemasAt(key)
      .map(unwrapped)
      .map(({ _zod }) => (_zod.def.type === "boolean" ? [true, false] : _zod.values));
    return lists.every(Boolean) ? [...new Set(lists.flatMap((list) => [...list!]))] : undefined;
  }

  /** Whether the stored `path` is a meta key that is declared to hold lists or objects. */
  holdsMany(path: string): boolean {
    const schemas = path.startsWith("meta.") ? this.schemasAt(path.slice("meta.".length)) : [];
    return schemas.some((schema) => ["array", "tuple", "object", "record"].includes(unwrapped(schema)._zod.def.type));
  }
}
