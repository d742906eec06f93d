import mongoose, { type Connection, type Model, type Schema, type SchemaDefinition } from "mongoose";
import { DefinitionError } from "../values/errors/index.js";
import { type Fields, isPlainObject } from "../values/plain.js";
import { warnOfSchema } from "./definition-warnings.js";
import type { Index } from "./indexes.js";
import { withFieldsNamedType } from "./named-type.js";

/** What a user adds to one collection: fields alone or a whole `Schema`, and perhaps another name. */
export interface Addition {
  source?: unknown;
  collection?: string | undefined;
  /** Whether a `Schema` itself is to be the model's, as in Medici, and not a copy. */
  isShared?: boolean;
  /** The paths that old documents lack. Those of lines may be meta keys. */
  addedLater?: readonly string[];
}

export interface Table {
  model: Model<Fields>;
  /** The user's own `autoCreate` and `autoIndex`. The model's are off, since set-up is the ledger's job. */
  automatic: { autoCreate?: boolean | undefined; autoIndex?: boolean | undefined };
  /** Whether the user's schema has validators of its own on core fields. */
  guardsCore: boolean;
  /** The indexes that it declares. This takes in those that were added to the user's `Schema` since it was given. */
  indexes(): ReturnType<Schema["indexes"]>;
}

export function isSchema(value: unknown): value is Schema {
  return (value as { instanceOfSchema?: boolean } | undefined)?.instanceOfSchema === true;
}

/** For each `Schema` that has become a model's, a copy from before the ledger added to it. */
const pristine = new WeakMap<Schema, Schema>();

/** A copy of the fields and options that are the user's own. */
function userSchema(name: string, source: unknown): Schema {
  if (isSchema(source)) return (pristine.get(source) ?? source).clone();
  if (!isPlainObject(source)) throw new DefinitionError(name, source, "must be a schema definition or a Schema");
  try {
    const fields = Object.entries(source).map(([key, field]) => [key, withFieldsNamedType(field)]);
    return new mongoose.Schema(Object.fromEntries(fields) as SchemaDefinition, { id: false });
  } catch (cause) {
    throw new DefinitionError(name, Object.keys(source), `is refused by Mongoose: ${String(cause)}`, { cause });
  }
}

/** Compiles core and added fields into one model, which takes the place of any other of its name. */
export function buildTable(
  connection: Connection,
  name: string,
  core: { definition: Fields; indexes: Index[] },
  { source = {}, collection, isShared }: Addition,
): Table {
  const own = userSchema(name, source);
  warnOfSchema(connection, own);
  const automatic = { autoCreate: own.get("autoCreate"), autoIndex: own.get("autoIndex") };
  const guardsCore = Object.keys(core.definition).some(
    (key) => Boolean(own.path(key)?.validators.length) || own.pathType(key) === "nested",
  );
  const schema = isShared && isSchema(source) ? source : own;
  if (schema !== own) pristine.set(schema, own);
  const missing = Object.entries(core.definition).filter(
    ([key]) => !schema.path(key) && schema.pathType(key) !== "nested",
  );
  const typeKey = own.get("typeKey");
  if (typeKey !== "type" && missing.length > 0)
    throw new DefinitionError(
      "typeKey",
      typeKey,
      `is not supported for the whole of ${name}, but only in a subdocument`,
    );
  schema.add(Object.fromEntries(missing) as SchemaDefinition);
  schema.set("autoCreate", false).set("autoIndex", false).set("versionKey", false);
  const declare = (key: mongoose.IndexDefinition, options: mongoose.IndexOptions): void => {
    const isSame = ([other, { name }]: [object, { name?: string }]): boolean =>
      JSON.stringify(other) === JSON.stringify(key) && (!options.name || name === options.name);
    if (!schema.indexes().some(isSame)) schema.index(key, options);
  };
  for (const { key, ...options } of core.indexes) declare(key, options as mongoose.IndexOptions);
  const indexes: Table["indexes"] = () => {
    if (isSchema(source) && !pristine.has(source)) for (const [key, options] of source.indexes()) declare(key, options);
    return schema.indexes();
  };
  if (connection.models[name]) connection.deleteModel(name);
  const model = connection.model<Fields>(name, schema, collection);
  return { model, automatic, guardsCore, indexes };
}
