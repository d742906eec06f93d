// What is on record about edits to stored lines and holds, for every process to see.
//
// A *doubt* is the time of the last edit that can change a sum. Totals count only once they have been checked against
// the lines since then. An *edited field* is one that the app changes, such as a flag; no sum by it is cached.
import type { ClientSession, mongo } from "mongoose";
import { perStore, type Store } from "../store.js";

export type Time = mongo.Timestamp;

export interface Doubts {
  lines?: Time | undefined;
  holds?: Time | undefined;
}

/** These are two documents, because a caller's open transaction may hold the first, and nobody must wait for it. */
export const DOUBTS_ID = "doubts";
export const WATCH_ID = "watch";

/** The fields that decide which totals a line counts in, and for how much. */
const SUMMED = new Set(["book", "accounts", "credit", "debit", "currency", "datetime", "_seq"]);
const MOST_EDITED = 100;
/** A caller's transaction may hold the doubts. Ours stays in memory then, and the next look records it. */
const BRIEFLY = { maxTimeMS: 500 };

/** What this process knows, which for a read-only user is more than it can record. */
export const knownEdits = perStore((): { doubts: Doubts; fields: Set<string> } => ({
  doubts: {},
  fields: new Set(["voided", "void_reason"]),
}));

export function later(a: Time | null | undefined, b: Time | null | undefined): Time | undefined {
  return (a && b ? (a.greaterThan(b) ? a : b) : (a ?? b)) ?? undefined;
}

/** Whether nothing has been doubted since `cleared`. */
export function covers(cleared: Time | null | undefined, doubt: Time | undefined): boolean {
  return !doubt || cleared?.greaterThanOrEqual(doubt) === true;
}

/** The fields that some changed paths lie in, or nothing if one of them can change a sum. */
export function fieldsAt(paths: readonly string[]): string[] | undefined {
  const fields = paths.map((path) => path.split(".", path.startsWith("meta.") ? 2 : 1).join("."));
  return fields.some((field) => SUMMED.has(field)) ? undefined : [...new Set(fields)];
}

/** Whether an edit to one of `fields` can change what is at `path`. */
export function touches(fields: Iterable<string>, path: string): boolean {
  return [...fields].some((field) => `${path}.`.startsWith(`${field}.`) || field.startsWith(`${path}.`));
}

/** The marks that are on their way. Edits of the same fields share one, rather than queue for its document. */
const marking = perStore(() => new Map<string, Promise<unknown>>());

export async function markEdited(store: Store, fields: readonly string[]): Promise<void> {
  const known = knownEdits(store).fields;
  const $each = fields.map((field) => (known.size >= MOST_EDITED ? field.split(".")[0]! : field));
  for (const field of $each) known.add(field);
  if (store.layout.readOnly) return;
  const [underWay, name] = [marking(store), $each.join("\0")];
  if (!underWay.has(name)) {
    const write = store.totals.updateOne({ _id: WATCH_ID }, { $addToSet: { edited: { $each } } } as never, {
      upsert: true,
    });
    underWay.set(
      name,
      write.finally(() => underWay.delete(name)),
    );
  }
  await underWay.get(name);
}

/** Doubts all that was derived until now. In a transaction, it takes effect together with the edit. */
export async function doubtLinesNow(store: Store, session: ClientSession | undefined): Promise<void> {
  const update = { $currentDate: { lines: { $type: "timestamp" } } };
  await store.totals.updateOne({ _id: DOUBTS_ID }, update as never, { upsert: true, session });
}

/** Doubts all that was derived until the given times. */
export async function doubtUntil(store: Store, doubts: Doubts): Promise<void> {
  const known = knownEdits(store).doubts;
  known.lines = later(known.lines, doubts.lines);
  known.holds = later(known.holds, doubts.holds);
  if (store.layout.readOnly) return;
  await store.totals.updateOne({ _id: DOUBTS_ID }, { $max: doubts } as never, { upsert: true, ...BRIEFLY });
}
