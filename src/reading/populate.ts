// Replaces ids with the documents that they refer to.
import type { Model, SchemaType } from "mongoose";
import type { Layout } from "../schemas/layout.js";
import type { ReadSettings } from "../storage/view.js";
import { InvalidInputError, warnOnce } from "../values/errors/index.js";
import type { Fields } from "../values/plain.js";

export interface Population {
  path: string;
  model?: Model<Fields>;
  select?: string;
}

function modelNamed(layout: Layout, name: string): Model<Fields> | undefined {
  const own = layout.connection.models[name] as Model<Fields> | undefined;
  const given = Object.hasOwn(layout.refs, name) ? layout.refs[name] : undefined;
  if (given && own && given.db !== own.db) {
    const message = `populate reads ${name} through the model in refs, which is on another connection. The ledger's own connection has a ${name} too; put that in refs if it was meant.`;
    warnOnce(layout, "REF_CONNECTION", message, name);
  }
  return given ?? own;
}

function populationOf(layout: Layout, path: unknown): Population {
  const { lines, journals } = layout.tables;
  if (path === "_journal" || path === "_original_journal") return { path, model: journals.model, select: "-_refunds" };
  const refuse = (reason: string): never => {
    throw new InvalidInputError("field to populate", path, reason);
  };
  const type: SchemaType | undefined = typeof path === "string" ? lines.model.schema.path(path) : undefined;
  const { ref, refPath } = { ...type?.getEmbeddedSchemaType()?.options, ...type?.options };
  if (typeof path !== "string" || !(ref ?? refPath)) return refuse("it is no ref");
  if (typeof ref !== "string") return { path };
  return {
    path,
    model: modelNamed(layout, ref) ?? refuse(`its model ${ref} is neither in refs nor on the ledger's connection`),
  };
}

export function parsePopulate(layout: Layout, paths: unknown = []): Population[] {
  if (!Array.isArray(paths)) throw new InvalidInputError("populate", paths, "expected an array of field names");
  return [...new Set(paths)].map((path) => populationOf(layout, path));
}

export async function populate(
  layout: Layout,
  rows: Fields[],
  populations: readonly Population[],
  settings: ReadSettings,
): Promise<void> {
  for (const population of rows.length > 0 ? populations : []) {
    // A session belongs to one client, and a ref's model may be on another.
    const { model } = population;
    const session = !model || model.db.getClient() === layout.connection.getClient() ? settings.session : undefined;
    const readPreference = session?.inTransaction() ? undefined : (settings.readPreference ?? "primary");
    const options = { lean: true, session: session ?? null, ...(readPreference && { readPreference }) };
    await layout.tables.lines.model.populate(rows, { ...population, options: options as never });
  }
}

/** The same for objects that have each path as one key, dots and all. */
export async function populateValues(
  layout: Layout,
  keyed: Fields[],
  populations: readonly Population[],
  settings: ReadSettings,
): Promise<void> {
  for (const population of populations) {
    const { path } = population;
    const names = path.split(".");
    const nested = keyed.map((each) => names.reduceRight((inner, name) => ({ [name]: inner }), each[path]) as Fields);
    await populate(layout, nested, [population], settings);
    keyed.forEach(
      (each, index) => (each[path] = names.reduce<unknown>((outer, name) => (outer as Fields)[name], nested[index])),
    );
  }
}
