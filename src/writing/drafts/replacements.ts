// A void, a refund and a capture copy the fields of an earlier entry. Their options `set` and `extras` replace some.
// Only those are cast and checked: the others were cast once already, and may be older than today's rules.
//
// Casting runs the app's setters and validators, which may look at the copied fields. Those are known only inside the
// write's transaction, where no code of the app's may run. So the write steps out to cast, and is then planned again.
import { isDeepStrictEqual } from "node:util";
import mongoose from "mongoose";
import type { CustomFields } from "../../schemas/custom-fields.js";
import { dateReader } from "../../schemas/field-dates.js";
import { Failures } from "../../schemas/issues.js";
import type { Layout } from "../../schemas/layout.js";
import type { Draft } from "../../storage/documents.js";
import { MOST } from "../../values/bounds.js";
import { InvalidInputError, MediciError, type TransactionError } from "../../values/errors/index.js";
import { type Fields, isPlainObject, parseFields, snapshot } from "../../values/plain.js";
import { weigh } from "../../values/weight.js";
import { Unvalidated } from "../request.js";
import { checkSize } from "./caster.js";
import { asCast } from "./content.js";
import { type Routed, routeExtras } from "./line.js";

export interface Replacements extends Routed {
  /** Custom fields of the journal. These and `custom` are by the caller's own keys, which may be dotted paths. */
  journal: Fields;
  /** The entry that they were last cast for, and the fields that they change in its journal and in each of its lines. */
  cast?: { copied: Draft; journal: Fields; lines: Fields[] };
}

function definedIn(name: string, fields: unknown): [string, unknown][] {
  return Object.entries(parseFields(name, fields ?? {})).filter(([, value]) => value !== undefined);
}

/** There are none where a call names no key. */
export function parseReplacements(layout: Layout, { set, extras }: Fields): Replacements | undefined {
  const ofJournal = definedIn("set", set);
  const ofLines = definedIn("extras", extras);
  if (ofJournal.length + ofLines.length === 0) return undefined;
  const unknown = ofJournal.find(([key]) => !layout.journalFields.takes(key));
  if (unknown) throw new InvalidInputError("key", unknown[0], "it is no custom field of the journal");
  const isCustom = ([key]: [string, unknown]): boolean => layout.lineFields.takes(key);
  const others = Object.fromEntries(ofLines.filter((each) => !isCustom(each)));
  const { memo, meta } = routeExtras(layout, others, { memo: undefined, custom: {}, meta: {} });
  if ("currency" in meta || ofLines.some(([key]) => layout.lineFields.pathOf(key) === "currency"))
    throw new InvalidInputError("key", "currency", "the new lines keep the currency of those that they come from");
  const copyOf = (entries: [string, unknown][]): Fields => snapshot(Object.fromEntries(entries), "options") as Fields;
  return {
    journal: copyOf(ofJournal),
    custom: copyOf(ofLines.filter(isCustom)),
    memo,
    meta,
  };
}

/**
 * What they add to an idempotency key's content. They are cast, so that `"5"` equals 5 in a field of numbers. Meta that
 * is `invalid` counts as it was given.
 */
export async function replacementsContent(
  layout: Layout,
  { journal, custom, memo, meta }: Replacements,
): Promise<{ content: Fields; invalid: MediciError | undefined }> {
  const readDate = dateReader(layout.calendar);
  const castBy = (fields: CustomFields, named: Fields): Fields =>
    Object.fromEntries(
      Object.entries(named).map(([key, value]) => [
        fields.pathOf(key),
        asCast(value, fields.previewAt(fields.pathOf(key), value, readDate)),
      ]),
    );
  let invalid: MediciError | undefined;
  const parsed = await layout.meta.parseNamed(meta, {}, readDate).catch((error: TransactionError) => {
    if (!(error instanceof MediciError)) throw error;
    // The values are for every line, and no line has been read yet.
    for (const issue of error.issues ?? []) issue.line = 0;
    invalid = error;
    return meta;
  });
  const extras = [castBy(layout.lineFields, custom), asCast(meta, parsed), memo ?? null];
  return { content: { set: castBy(layout.journalFields, journal), extras }, invalid };
}

/** A cast can clear a key, by making `undefined` of its value. */
function replaced<T extends Fields>(copied: T, cast: Fields): T {
  return Object.fromEntries(Object.entries({ ...copied, ...cast }).filter(([, value]) => value !== undefined)) as T;
}

async function castFor(layout: Layout, copied: Draft, given: Replacements): Promise<void> {
  const readDate = dateReader(layout.calendar);
  const failures = new Failures();
  const checked = (casting: Promise<Fields>, named: Fields, fields?: CustomFields, line?: number): Promise<Fields> =>
    casting.catch((error: unknown) => {
      failures.add(error, line, (issue) => fields?.asWritten(issue, {}, fields.aliasesIn(named)) ?? issue);
      return {};
    });
  const cast = (fields: CustomFields, named: Fields, stored: Fields, line?: number): Promise<Fields> =>
    checked(fields.castNamed(named, stored, readDate), named, fields, line);
  const journal = await cast(layout.journalFields, given.journal, copied.journal);
  const lines: Fields[] = [];
  for (const [index, line] of copied.lines.entries()) {
    const changes = await cast(layout.lineFields, given.custom, line, index);
    if (typeof given.memo === "string") changes.memo = given.memo;
    if (Object.keys(given.meta).length > 0) {
      const before = isPlainObject(line.meta) ? line.meta : {};
      const parsing = layout.meta.parseNamed(given.meta, before, readDate);
      const meta = replaced(before, await checked(parsing, given.meta, undefined, index));
      changes.meta = Object.keys(meta).length > 0 ? meta : undefined;
    }
    lines.push(changes);
  }
  failures.throwIfAny();
  given.cast = { copied, journal, lines };
}

/** The stored form of an entry, without its date, which may be that of the attempt. */
function undated({ journal, lines }: Draft): Uint8Array[] {
  return [journal, ...lines].map(({ datetime, ...rest }) => mongoose.mongo.BSON.serialize(rest));
}

/** The copied entry with its replacements. It throws `Unvalidated` unless they have been cast for the same entry. */
export function withReplacements(layout: Layout, copied: Draft, given: Replacements | undefined): Draft {
  if (!given) return copied;
  const { cast } = given;
  if (!cast || !isDeepStrictEqual(undated(cast.copied), undated(copied)))
    throw new Unvalidated(() => castFor(layout, copied, given));
  const journal = replaced(copied.journal, cast.journal);
  const lines = copied.lines.map((line, index) => replaced(line, cast.lines[index]!));
  let bytes = checkSize("the journal", weigh(journal), MOST.documentBytes);
  for (const line of lines) bytes += checkSize("a line", weigh(line), MOST.documentBytes);
  checkSize("the entry", bytes, MOST.entryBytes);
  return { journal, lines };
}
