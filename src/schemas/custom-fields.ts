import type { Schema, SchemaType } from "mongoose";
import { InvalidInputError, notSaved } from "../values/errors/index.js";
import { type Fields, isPlainObject } from "../values/plain.js";
import { storable } from "../values/storable.js";
import type { Table } from "./model.js";
import { simpleCast } from "./simple-fields.js";

const AS_STORED = {
  depopulate: true,
  flattenMaps: true,
  getters: false,
  minimize: false,
  transform: false,
  virtuals: false,
} as const;

/** Mongoose drops a nested key that it does not know. We would rather say so. */
function refuseUnknownKeys(schema: Schema, path: string, value: unknown, shown: string): void {
  const kind = schema.pathType(path);
  if (kind === "adhocOrUndefined" && schema.get("strict") !== false)
    throw new InvalidInputError("field", shown, "the schema does not declare it");
  const type: SchemaType | undefined = kind === "real" ? schema.path(path) : undefined;
  const isMap = type?.instance === "Map";
  const child = (isMap ? schema.path(`${path}.$*`) : type)?.schema;
  if (kind !== "nested" && !child) return;
  const members = isMap && isPlainObject(value) ? Object.values(value) : [value];
  for (const item of members.flat(Infinity).filter(isPlainObject)) {
    for (const [key, inner] of Object.entries(item)) {
      refuseUnknownKeys(child ?? schema, child ? key : `${path}.${key}`, inner, `${shown}.${key}`);
    }
  }
}

function isHollow(value: unknown): boolean {
  return isPlainObject(value) && Object.values(value).every(isHollow);
}

/** The fields that a user added to lines or to journals, and Mongoose's casting and validation of them. */
export class CustomFields {
  readonly keys: ReadonlySet<string>;
  private readonly shortcut: ReturnType<typeof simpleCast>;

  constructor(
    private readonly table: Table,
    coreKeys: ReadonlySet<string>,
  ) {
    const tops = Object.keys(table.model.schema.paths).map((path) => path.split(".")[0]!);
    this.keys = new Set(tops.filter((key) => !coreKeys.has(key)));
    this.shortcut = table.guardsCore ? undefined : simpleCast(table.model.schema, this.keys);
  }

  /** The custom fields to store. `core` is there for validators and defaults that look at the rest of the document. */
  cast(given: Fields, core: Fields): Fields | Promise<Fields> {
    return this.shortcut?.(given) ?? this.castInDocument(given, core);
  }

  private async castInDocument(given: Fields, core: Fields): Promise<Fields> {
    const { model } = this.table;
    for (const [key, value] of Object.entries(given)) {
      if (typeof value === "object") refuseUnknownKeys(model.schema, key, value, key);
    }
    let all: Fields;
    try {
      const document = new model({ ...core, ...given });
      await document.validate();
      all = document.toObject(AS_STORED);
    } catch (cause) {
      throw notSaved(cause);
    }
    const cast: Fields = {};
    for (const key of this.keys) {
      const absent = !Object.hasOwn(given, key) && model.schema.pathType(key) === "nested" && isHollow(all[key]);
      if (all[key] !== undefined && !absent) cast[key] = storable(all[key], key);
    }
    return cast;
  }
}
