// Finds entries by the value of a custom field that has an index.
import {
  CORE_JOURNAL_KEYS,
  CORE_LINE_KEYS,
  distinctIds,
  type Fields,
  indexesIn,
  type ObjectId,
  otherFormsOf,
  type Store,
  type View,
} from "../../internal.js";
import { isPrivatePath } from "../fields/private.js";

/** A common value has any number of matches, and its index does not have them by date. */
const MOST_READ = 1_000;

export interface FoundByFields {
  /** The fields that have the value. */
  paths: string[];
  /** Newest first. */
  journals: ObjectId[];
  isPartial: boolean;
  /** The same search as filters for holds, which have no such indexes. */
  ofHolds: Fields[];
}

/** The custom fields that an index can find a value of. */
async function indexedFields(store: Store, table: "lines" | "journals"): Promise<string[]> {
  const core = table === "lines" ? CORE_LINE_KEYS : CORE_JOURNAL_KEYS;
  const usable = (await indexesIn(store, table)).filter(({ key, hidden }) => !hidden && !("_fts" in key));
  const firsts = usable.flatMap(({ key }) => Object.keys(key).find((path) => path !== "book") ?? []);
  const isOwn = (path: string): boolean => path.startsWith("meta.") || !core.has(path.split(".")[0]!);
  const isShown = (path: string): boolean => !isPrivatePath(store.layout.tables[table].model.schema, path);
  return [...new Set(firsts)].filter((path) => isOwn(path) && isShown(path) && !/^(_seq|currency)$|\$/.test(path));
}

export async function findByFields({ store, options }: View, book: string, text: string): Promise<FoundByFields> {
  const found: FoundByFields = { paths: [], journals: [], isPartial: false, ofHolds: [] };
  const $in = [text, ...otherFormsOf("String", text)];
  const how = { ...options, projection: { _journal: 1 }, limit: MOST_READ, batchSize: MOST_READ };
  for (const table of ["journals", "lines"] as const) {
    for (const path of await indexedFields(store, table)) {
      const matches = await store[table].find({ book, [path]: { $in } }, how).toArray();
      if (matches.length > 0 && !found.paths.includes(path)) found.paths.push(path);
      found.journals.push(...matches.map((each) => (table === "lines" ? each._journal : each._id)));
      found.isPartial ||= matches.length === MOST_READ;
      found.ofHolds.push({ [`${table === "lines" ? "lines" : "journal"}.${path}`]: { $in } });
    }
  }
  return { ...found, journals: distinctIds(found.journals).sort((a, b) => (String(a) < String(b) ? 1 : -1)) };
}
