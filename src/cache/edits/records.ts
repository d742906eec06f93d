// What is on record about edits, for every process to see. An edit is a change to stored lines or totals that the ledger
// did not make.
//
// The *edit stamp* is a server timestamp that is renewed by every edit that can change a sum. An *edited field* is any
// other field that the app changes, such as a flag. No sum that filters by one is cached.
import mongoose, { type ClientSession, type mongo } from "mongoose";
import type { TimeLimit } from "../../storage/shards/beside-transaction.js";
import { perStore, type Store } from "../../storage/store.js";
import { EDIT_STAMP_ID, EDITED_FIELDS_ID } from "../ids.js";

export type Time = mongo.Timestamp;

export function atSecond(seconds: number): Time {
  return new mongoose.mongo.Timestamp({ t: Math.floor(seconds), i: 0 });
}

/** The fields that decide which totals a line counts in, and for how much. */
const SUMMED = new Set(["book", "accounts", "credit", "debit", "currency", "datetime", "_seq"]);
const MOST_EDITED = 100;

/** The edited fields that this process knows of, which for a read-only user are more than it can record. */
export const editedFields = perStore(() => new Set(["voided", "void_reason"]));

/** The fields that some changed paths lie in, or nothing if one of them can change a sum. */
export function fieldsAt(paths: readonly string[]): string[] | undefined {
  const fields = paths.map((path) => path.split(".", path.startsWith("meta.") ? 2 : 1).join("."));
  return fields.some((field) => SUMMED.has(field)) ? undefined : [...new Set(fields)];
}

/** Whether an edit to one of `fields` can change what is at `path`. */
export function touches(fields: Iterable<string>, path: string): boolean {
  return [...fields].some((field) => `${path}.`.startsWith(`${field}.`) || field.startsWith(`${path}.`));
}

/** Adds fields to those that this process knows of. Once there are very many, `meta` stands for all of its keys. */
export function noteEdited(store: Store, fields: Iterable<string>): string[] {
  const known = editedFields(store);
  return [...fields].map((field) => {
    const name = known.has(field) || known.size < MOST_EDITED ? field : field.split(".")[0]!;
    known.add(name);
    return name;
  });
}

/** A record must outlast a failover, since the next search will not see the same edit again. */
const DURABLE = { writeConcern: { w: "majority" } } as const;

export function addingFields(fields: readonly string[]): mongo.Document {
  return { $addToSet: { edited: { $each: fields } } };
}

/** The writes under way. Edits of the same fields share one, so that they do not queue for its document. */
const recording = perStore(() => new Map<string, Promise<unknown>>());

export async function recordEdited(store: Store, fields: readonly string[], limit: TimeLimit = {}): Promise<void> {
  const names = noteEdited(store, fields);
  const underWay = recording(store);
  const key = JSON.stringify([names, limit]);
  if (!underWay.has(key)) {
    const write = store.totals.updateOne({ _id: EDITED_FIELDS_ID }, addingFields(names), {
      ...DURABLE,
      ...limit,
      upsert: true,
    });
    const done = write.finally(() => underWay.delete(key));
    underWay.set(key, done);
  }
  await underWay.get(key);
}

/** Resolves to the new stamp. In a transaction, it takes effect together with the edit. */
export async function renewEditStamp(
  store: Store,
  options: { session?: ClientSession | undefined; maxTimeMS?: number } = {},
): Promise<Time> {
  const update = { $currentDate: { lines: { $type: "timestamp" } } };
  const all = { ...options, ...(!options.session && DURABLE), upsert: true, returnDocument: "after" } as const;
  return (await store.totals.findOneAndUpdate({ _id: EDIT_STAMP_ID }, update as never, all))!.lines as Time;
}

export function isSameStamp(a: Time | undefined, b: Time | undefined): boolean {
  return a && b ? a.equals(b) : !a && !b;
}
