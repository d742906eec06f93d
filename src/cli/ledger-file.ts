// Reads the definition of an app's ledger from its module. The command runs it on a connection of its own.
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Connection, Model } from "mongoose";
import { type CheckedDefinition, type Fields, show, stateOf } from "../internal.js";
import { UsageError } from "./usage.js";

async function load(file: string): Promise<Fields> {
  try {
    return await import(pathToFileURL(resolve(file)).href);
  } catch (error) {
    const isTypeScript = (error as { code?: string }).code === "ERR_UNKNOWN_FILE_EXTENSION";
    const reason = isTypeScript ? "give the compiled file, or set NODE_OPTIONS=--import=tsx" : (error as Error).message;
    throw new UsageError(`Could not load ${show(file)}: ${reason}.`);
  }
}

export async function definitionIn(file: string, connection: Connection): Promise<CheckedDefinition> {
  const module = await load(file);
  // CommonJS has all of its exports under `default`.
  const exports = [module, module.default as Fields | undefined].flatMap((each) => [each?.default, each?.ledger]);
  const definition = exports.map(stateOf).find(Boolean)?.blueprint;
  if (!definition) throw new UsageError(`${show(file)} must export a ledger, as its default or under the name ledger.`);

  const copy = ({ modelName, schema, collection }: Model<Fields>): Model<Fields> =>
    connection.models[modelName] ??
    connection.model<Fields>(
      modelName,
      schema.clone().set("autoIndex", false).set("autoCreate", false),
      collection.name,
    );
  const models = Object.entries({ ...definition.connection.models, ...definition.refs });
  const refs = Object.fromEntries(
    models.filter(([, model]) => !model.baseModelName).map(([name, model]) => [name, copy(model)]),
  );
  const [transaction, journal, lock] = [definition.transaction, definition.journal, definition.lock].map((each) => ({
    ...each,
    isShared: false,
  }));
  return { ...definition, connection, refs, transaction: transaction!, journal: journal!, lock: lock! };
}
