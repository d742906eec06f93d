import mongoose, { type Connection, type Model, type Schema, type SchemaDefinition } from "mongoose";
import { DefinitionError } from "../values/errors/index.js";
import { type Fields, isPlainObject } from "../values/plain.js";
import type { Index } from "./indexes.js";

/** What a user adds to one collection: fields alone or a whole `Schema`, and perhaps another name. */
export interface Addition {
  source?: unknown;
  collection?: string | undefined;
}

export interface Table {
  model: Model<Fields>;
  /** The user's own `autoCreate` and `autoIndex`. The model's are off, since set-up is the ledger's job. */
  automatic: { autoCreate?: boolean | undefined; autoIndex?: boolean | undefined };
  /** Whether the user's schema has validators of its own on core fields. */
  guardsCore: boolean;
}

export function isSchema(value: unknown): value is Schema {
  return (value as { instanceOfSchema?: boolean } | undefined)?.instanceOfSchema === true;
}

function userSchema(name: string, source: unknown): Schema {
  if (isSchema(source)) return source.clone();
  if (!isPlainObject(source)) throw new DefinitionError(name, source, "must be a schema definition or a Schema");
  try {
    return new mongoose.Schema(source as SchemaDefinition, { id: false });
  } catch (cause) {
    throw new DefinitionError(name, Object.keys(source), `is refused by Mongoose: ${String(cause)}`, { cause });
  }
}

/** Compiles core and added fields into one model, which takes the place of any other of its name. */
export function buildTable(
  connection: Connection,
  name: string,
  core: { definition: Fields; indexes: Index[] },
  { source = {}, collection }: Addition,
): Table {
  const schema = userSchema(name, source);
  const automatic = { autoCreate: schema.get("autoCreate"), autoIndex: schema.get("autoIndex") };
  const guardsCore = Object.keys(core.definition).some(
    (key) => Boolean(schema.path(key)?.validators.length) || schema.pathType(key) === "nested",
  );
  const missing = Object.entries(core.definition).filter(
    ([key]) => !schema.path(key) && schema.pathType(key) !== "nested",
  );
  schema.add(Object.fromEntries(missing) as SchemaDefinition);
  schema.set("autoCreate", false).set("autoIndex", false).set("versionKey", false);
  const declared = new Set(schema.indexes().map(([key]) => JSON.stringify(key)));
  for (const { key, ...options } of core.indexes) {
    if (options.name || !declared.has(JSON.stringify(key))) schema.index(key, options as mongoose.IndexOptions);
  }
  if (connection.models[name]) connection.deleteModel(name);
  const model = connection.model<Fields>(name, schema, collection);
  return { model, automatic, guardsCore };
}
