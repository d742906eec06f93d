// A void, a refund and a capture copy the fields of an earlier entry. Their options `set` and `extras` replace some.
// Only those are cast and checked: the others were cast once already, and may be older than today's rules.
import { AsyncLocalStorage } from "node:async_hooks";
import type { CustomFields } from "../../schemas/custom-fields.js";
import { dateReader } from "../../schemas/field-dates.js";
import type { Layout } from "../../schemas/layout.js";
import type { Draft, NewLine } from "../../storage/documents.js";
import { MOST } from "../../values/bounds.js";
import { InvalidInputError } from "../../values/errors/index.js";
import { type Fields, isPlainObject, parseFields, snapshot } from "../../values/plain.js";
import { weigh } from "../../values/weight.js";
import { asCast } from "./content.js";
import { checkSize } from "./draft.js";
import { type Routed, routeExtras } from "./line.js";

export interface Replacements extends Routed {
  /** Custom fields of the journal. These and `custom` are by the caller's own keys, which may be dotted paths. */
  journal: Fields;
  /** They are cast inside a group's transaction, and the app's validators may need the async context of the call. */
  inCallersContext<T>(work: () => T): T;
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
    inCallersContext: AsyncLocalStorage.snapshot(),
  };
}

/** What they add to an idempotency key's content. They are cast, so that `"5"` equals 5 in a field of numbers. */
export async function replacementsContent(
  layout: Layout,
  { journal, custom, memo, meta }: Replacements,
): Promise<Fields> {
  const readDate = dateReader(layout.calendar);
  const castBy = (fields: CustomFields, named: Fields): Fields =>
    Object.fromEntries(
      Object.entries(named).map(([key, value]) => [
        fields.pathOf(key),
        asCast(value, fields.previewAt(fields.pathOf(key), value, readDate)),
      ]),
    );
  const ofMeta = asCast(meta, await layout.meta.parseNamed(meta, {}, readDate));
  return {
    set: castBy(layout.journalFields, journal),
    extras: [castBy(layout.lineFields, custom), ofMeta, memo ?? null],
  };
}

/** A cast can clear a key, by making `undefined` of its value. */
function replaced<T extends Fields>(copied: T, cast: Fields): T {
  return Object.fromEntries(Object.entries({ ...copied, ...cast }).filter(([, value]) => value !== undefined)) as T;
}

export async function withReplacements(layout: Layout, draft: Draft, given: Replacements | undefined): Promise<Draft> {
  return given ? given.inCallersContext(() => replaceIn(layout, draft, given)) : draft;
}

async function replaceIn(layout: Layout, draft: Draft, given: Replacements): Promise<Draft> {
  const readDate = dateReader(layout.calendar);
  const journal = replaced(draft.journal, await layout.journalFields.castNamed(given.journal, draft.journal, readDate));
  let bytes = checkSize("the journal", weigh(journal), MOST.documentBytes);
  const lines: NewLine[] = [];
  for (const copied of draft.lines) {
    const line = replaced(copied, await layout.lineFields.castNamed(given.custom, copied, readDate));
    if (typeof given.memo === "string") line.memo = given.memo;
    if (Object.keys(given.meta).length > 0) {
      const meta = isPlainObject(copied.meta) ? copied.meta : {};
      line.meta = replaced(meta, await layout.meta.parseNamed(given.meta, meta, readDate));
      if (Object.keys(line.meta).length === 0) delete line.meta;
    }
    bytes += checkSize("a line", weigh(line), MOST.documentBytes);
    lines.push(line);
  }
  checkSize("the entry", bytes, MOST.entryBytes);
  return { journal, lines };
}
