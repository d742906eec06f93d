import type { Error as MongooseError, HydratedDocument, SchemaType } from "mongoose";
import { notValid, type ValidationIssue } from "../values/errors/index.js";
import { type Fields, isPlainObject, snapshot } from "../values/plain.js";
import { checkKey, storable } from "../values/storable.js";
import { type DateReader, withFieldDates } from "./field-dates.js";
import { refuseUnknownKeys, withBuffers } from "./given-values.js";
import { Failures, issuesIn, type Path, withInnerAliases } from "./issues.js";
import type { KeyForm } from "./key-form.js";
import type { Table } from "./model.js";
import { fieldsIn, itemOf, type Level, type Place, placeIn } from "./places.js";
import { simpleCast } from "./simple-fields.js";
import { parseValue, previewValue, withEdits, withValueAt, zodAt, type ZodValue, zodValuesIn } from "./zod-fields.js";

type Document = HydratedDocument<Fields>;

/** These leave the options that flatten ids and decimals to the app. See `key-form.ts`. */
const AS_KEYED = {
  depopulate: true,
  flattenMaps: true,
  getters: false,
  minimize: false,
  transform: false,
  virtuals: false,
} as const;

const AS_STORED = { ...AS_KEYED, flattenObjectIds: false, flattenUUIDs: false, flattenDecimals: false } as const;

function isHollow(value: unknown): boolean {
  return isPlainObject(value) && Object.values(value).every(isHollow);
}

function isAtOrUnder(path: Path, dotted: string): boolean {
  return `${path.join(".")}.`.startsWith(`${dotted}.`);
}

/** The fields that a user added to lines or to journals, and Mongoose's casting and validation of them. */
export class CustomFields {
  readonly keys: ReadonlySet<string>;
  /** The keys with their aliases. */
  readonly inputKeys: ReadonlySet<string>;
  private readonly aliases: Map<string, string>;
  private readonly shortcut: ReturnType<typeof simpleCast>;
  private readonly mayHoldDates: boolean;
  private readonly hasZod: boolean;

  constructor(
    private readonly table: Table,
    coreKeys: ReadonlySet<string>,
  ) {
    const tops = Object.keys(table.model.schema.paths).map((path) => path.split(".")[0]!);
    this.keys = new Set(tops.filter((key) => !coreKeys.has(key)));
    this.aliases = new Map(Object.entries((table.model.schema as { aliases?: Record<string, string> }).aliases ?? {}));
    this.inputKeys = new Set([...this.keys, ...this.aliases.keys()]);
    this.shortcut = table.guardsCore ? undefined : simpleCast(table.model.schema, this.keys);
    this.mayHoldDates = Object.entries<SchemaType>(table.model.schema.paths).some(
      ([path, { instance }]) => this.takes(path) && !["String", "Number", "Boolean", "ObjectId"].includes(instance),
    );
    this.hasZod = [...fieldsIn(table.model.schema)].some(([, type]) => zodAt(type));
  }

  /** The path that a key stands for, which is itself unless it is an alias. */
  pathOf(key: string): string {
    return this.aliases.get(key) ?? key;
  }

  aliasesIn(given: Fields): string[] {
    return Object.keys(given).filter((key) => this.aliases.has(key));
  }

  /** Whether a key names a custom field: by its name, by an alias, or as a dotted path into one. */
  takes(key: string): boolean {
    return this.keys.has(key) || this.keys.has(this.pathOf(key).split(".")[0]!);
  }

  /** Puts a value where its key says, in copies of any objects on the way. */
  place(fields: Fields, key: string, value: unknown): void {
    const path = this.keys.has(key) ? [key] : this.pathOf(key).split(".");
    path.forEach(checkKey);
    const holder = path.slice(0, -1).reduce((outer, name) => (outer[name] = { ...(outer[name] as Fields) }), fields);
    holder[path.at(-1)!] = value;
  }

  /** An issue with its path as the caller wrote it. `given` has the fields by their names, and `aliases` are those that were used. */
  asWritten(issue: ValidationIssue, given: Fields, aliases: readonly string[] = []): ValidationIssue {
    const path = withInnerAliases(this.top, given, issue.path);
    const alias = aliases.find((key) => isAtOrUnder(path, this.pathOf(key)));
    const rest = alias && path.slice(this.pathOf(alias).split(".").length);
    return { ...issue, path: alias ? [...alias.split("."), ...rest!] : path };
  }

  get top(): Level {
    return { schema: this.table.model.schema, prefix: "" };
  }

  private withDates(given: Fields, readDate: DateReader): Fields {
    return this.mayHoldDates ? (withFieldDates(this.top, given, "", readDate) as Fields) : given;
  }

  /** The custom fields to store. `core` is there for validators and defaults that look at the rest of the document. */
  cast(given: Fields, core: Fields, readDate: DateReader, keyForm: KeyForm): Fields | Promise<Fields> {
    const fields = this.withDates(given, readDate);
    return this.shortcut?.(fields) ?? this.castInDocument(fields, core, readDate, keyForm);
  }

  /** The same without validation or zod, and so at once. A value that cannot be cast is left as it is, for `cast` to refuse. */
  preview(given: Fields, core: Fields, readDate: DateReader): Fields {
    if (this.keys.size === 0) return {};
    try {
      const fields = this.withDates(given, readDate);
      return (
        this.shortcut?.(fields) ?? {
          ...given,
          ...this.fieldsOf(this.documentOf(fields, core).toObject(AS_STORED), given),
        }
      );
    } catch {
      return given;
    }
  }

  /** A preview as it is shown, with what zod makes of it. */
  shown(preview: Fields, readDate: DateReader): Fields {
    let fields = preview;
    for (const each of this.hasZod ? zodValuesIn(this.top, preview) : [])
      fields = withValueAt(fields, each.path, previewValue(each, readDate));
    return fields;
  }

  /** What counts as given for a field, once the caller has `edited` what was `shown` of it. */
  afterEdit(key: string, given: Fields, shown: unknown, edited: unknown): unknown {
    const isOfZod = this.hasZod && [...zodValuesIn(this.top, given)].some(({ path }) => path[0] === key);
    return isOfZod ? withEdits(given[key], shown, edited) : edited;
  }

  /**
   * The top-level fields that `named` changes in a stored document, cast and validated, or `undefined` if cleared. Its keys may be aliases or
   * dotted paths. The document's other fields are there for validators to look at, and are not checked.
   */
  async castNamed(named: Fields, stored: Fields, readDate: DateReader): Promise<Fields> {
    const tops = Object.keys(named).map((key) => this.pathOf(key).split(".")[0]!);
    if (tops.length === 0) return {};
    for (const [key, value] of Object.entries(named))
      refuseUnknownKeys(this.table.model.schema, this.pathOf(key), value, key);
    const isNamed = (path: string): boolean => tops.includes(path.split(".")[0]!);
    const paths = Object.keys(named).map((key) => this.pathOf(key));
    // The stored values have been through zod once already.
    const isToParse = ({ path }: ZodValue): boolean => paths.some((each) => isAtOrUnder(path, each));
    let document: Document;
    try {
      document = this.withNamed(named, stored, readDate);
    } catch (cause) {
      throw notValid(cause);
    }
    const failures = new Failures();
    await document.validate().catch((error: MongooseError.ValidationError) => {
      const own = error.errors ? Object.entries(error.errors).find(([path]) => isNamed(path))?.[1] : error;
      const issues = issuesIn(this.top, error)?.filter(({ path }) => isNamed(String(path[0])));
      if (own) failures.add(notValid(own, issues));
    });
    const all = await this.parsed(document, readDate, failures, isToParse);
    failures.throwIfAny();
    const cast = this.fieldsOf(all, stored);
    return Object.fromEntries(tops.map((key) => [key, cast[key]]));
  }

  /** What is stored for one value, as far as that can be told at once. */
  previewAt(path: string, value: unknown, readDate: DateReader): unknown {
    const fields = this.preview({ [path]: value }, {}, readDate);
    return path.split(".").reduce<unknown>((outer, key) => (outer as Fields | undefined)?.[key], fields) ?? value;
  }

  private withNamed(named: Fields, stored: Fields, readDate: DateReader): Document {
    // Loading a document runs no setter.
    const document = new this.table.model().init(snapshot(stored, "document", -Infinity) as Fields);
    // It will be stored as a new one, so an immutable field may be set.
    document.isNew = true;
    for (const [key, value] of Object.entries(named)) {
      const path = this.pathOf(key);
      const place = path
        .split(".")
        .reduce<Place | undefined>((outer, name) => outer && placeIn(itemOf(outer) ?? outer, name), this.top);
      document.set(path, withBuffers(withFieldDates(place, value, path, readDate)));
    }
    return document;
  }

  private documentOf(given: Fields, core: Fields): Document {
    const document = new this.table.model({ ...core, ...(withBuffers(given) as Fields) });
    // Mongoose sets these as it saves, which the ledger never has it do.
    (document as { initializeTimestamps?(): unknown }).initializeTimestamps?.();
    for (const child of document.$getAllSubdocs())
      (child as { initializeTimestamps?(): unknown }).initializeTimestamps?.();
    return document;
  }

  /** A document as a plain object, in which zod has parsed its values. */
  private async parsed(
    document: Document,
    readDate: DateReader,
    failures: Failures,
    isToParse: (value: ZodValue) => boolean = () => true,
  ): Promise<Fields> {
    let all: Fields = document.toObject(AS_STORED);
    for (const { schema, path } of this.hasZod ? [...zodValuesIn(this.top, all)].filter(isToParse) : []) {
      // `toObject` would change a Map or an instance of a class.
      const value: unknown = document.get(path.join("."), null, { getters: false });
      try {
        all = withValueAt(all, path, await parseValue({ schema, path, value }, readDate));
      } catch (error) {
        failures.add(error);
      }
    }
    return all;
  }

  /** The custom fields among `all` those of a document. */
  private fieldsOf(all: Fields, given: Fields): Fields {
    const cast: Fields = {};
    for (const key of this.keys) {
      const absent =
        !Object.hasOwn(given, key) && this.table.model.schema.pathType(key) === "nested" && isHollow(all[key]);
      if (all[key] !== undefined && !absent) cast[key] = storable(all[key], key);
    }
    return cast;
  }

  private async castInDocument(given: Fields, core: Fields, readDate: DateReader, keyForm: KeyForm): Promise<Fields> {
    for (const [key, value] of Object.entries(given)) refuseUnknownKeys(this.table.model.schema, key, value, key);
    let document: Document;
    try {
      document = this.documentOf(given, core);
    } catch (cause) {
      throw notValid(cause, issuesIn(this.top, cause));
    }
    const failures = new Failures();
    await document.validate().catch((cause: unknown) => failures.add(notValid(cause, issuesIn(this.top, cause))));
    const all = await this.parsed(document, readDate, failures);
    failures.throwIfAny();
    (keyForm.fields ??= new Map()).set(core, () => this.fieldsOf(document.toObject(AS_KEYED), given));
    return this.fieldsOf(all, given);
  }
}
