// Replaces ids with the documents that they refer to.
import type { Model, SchemaType } from "mongoose";
import type { Layout } from "../schemas/layout.js";
import { CallersTransaction } from "../storage/callers-transaction.js";
import type { ReadSettings } from "../storage/view.js";
import { InvalidInputError, warnOnce } from "../values/errors/index.js";
import { type Fields, isPlainObject } from "../values/plain.js";

export interface Population {
  /** Whose field it is. */
  table: "lines" | "journals";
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

/** The ref at a path of lines or of journals, if there is one. */
export function refAt(layout: Layout, table: "lines" | "journals", path: string): Population | undefined {
  const type: SchemaType | undefined = layout.tables[table].model.schema.path(path);
  const { ref, refPath } = { ...type?.getEmbeddedSchemaType()?.options, ...type?.options };
  if (!(ref ?? refPath)) return undefined;
  if (typeof ref !== "string") return { table, path };
  const model = modelNamed(layout, ref);
  if (model) return { table, path, model };
  const reason = `its model ${ref} is neither in refs nor on the ledger's connection`;
  throw new InvalidInputError("field to populate", path, reason);
}

function populationsOf(layout: Layout, path: unknown, withJournals: boolean): Population[] {
  if (path === "_journal" || path === "_original_journal")
    return [{ table: "lines", path, model: layout.tables.journals.model, select: "-_refunds" }];
  const found = [
    typeof path === "string" ? refAt(layout, "lines", path) : undefined,
    withJournals && typeof path === "string" && layout.journalFields.takes(path)
      ? refAt(layout, "journals", path)
      : undefined,
  ].filter((each) => each !== undefined);
  if (found.length === 0) throw new InvalidInputError("field to populate", path, "it is no ref");
  return found;
}

/** `withJournals` says whether the read returns journals too. A name that both have is then populated in both. */
export function parsePopulate(layout: Layout, paths: unknown = [], withJournals: boolean = false): Population[] {
  if (!Array.isArray(paths)) throw new InvalidInputError("populate", paths, "expected an array of field names");
  return [...new Set(paths)].flatMap((path) => populationsOf(layout, path, withJournals));
}

/** Mongoose makes a `Map` of a populated map, and leaves in it the id of a document that is gone. Rows have a plain object, with null. */
function flattenMaps(holder: unknown, [key, ...rest]: string[]): void {
  if (Array.isArray(holder)) for (const item of holder) flattenMaps(item, [key!, ...rest]);
  if (key === undefined || !isPlainObject(holder)) return;
  const found = (value: unknown): unknown =>
    Array.isArray(value) ? value.filter(isPlainObject) : isPlainObject(value) ? value : null;
  for (const name of key === "$*" ? Object.keys(holder) : [key]) {
    const value = holder[name];
    if (value instanceof Map) holder[name] = Object.fromEntries([...value].map(([each, id]) => [each, found(id)]));
    else if (rest.length > 0) flattenMaps(value, rest);
  }
}

/** This runs the hooks of the app's models, which may call the ledger. So call it after a read, and not in its turn. */
export async function populate(
  layout: Layout,
  rows: Fields[],
  populations: readonly Population[],
  settings: ReadSettings,
): Promise<void> {
  for (const { table, ...population } of rows.length > 0 ? populations : []) {
    // A session belongs to one client, and a ref's model may be on another.
    const { model } = population;
    const session = !model || model.db.getClient() === layout.connection.getClient() ? settings.session : undefined;
    const readPreference = session?.inTransaction() ? undefined : (settings.readPreference ?? "primary");
    const options = { lean: true, session: session ?? null, ...(readPreference && { readPreference }) };
    const run = (): Promise<unknown> =>
      layout.tables[table].model.populate(rows, { ...population, options: options as never });
    await (CallersTransaction.of(session)?.whileOpen(run) ?? run());
    flattenMaps(rows, population.path.split("."));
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
