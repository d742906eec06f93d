// Checks that every line, journal and open hold has the custom fields and the meta that its type promises.
import type { Problem } from "../../infer/problems.js";
import { openAt } from "../../rules/holds/open-holds.js";
import { OF_JOURNAL } from "../../schemas/journal.js";
import type { Layout } from "../../schemas/layout.js";
import { fieldMismatches } from "../../schemas/mismatches/fields.js";
import type { Mismatch } from "../../schemas/mismatches/mismatch.js";
import { zodMismatches } from "../../schemas/mismatches/zod.js";
import { serverTime } from "../../storage/clock.js";
import type { StoredHold, StoredJournal, StoredLine } from "../../storage/documents.js";
import type { Store } from "../../storage/store.js";
import { show, warnOnce } from "../../values/errors/index.js";
import { isId, type ObjectId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";
import { undeclaredOf } from "./undeclared.js";

/** Leaves out what is missing only because it, or a field above it, was added later. */
function unlessAddedLater(later: readonly string[], mismatches: Mismatch[], ...stored: unknown[]): Mismatch[] {
  const isAbsent = (name: string): boolean =>
    stored.every((top) => name.split(".").reduce((outer, key) => (outer as Fields | null)?.[key], top) === undefined);
  const isExcused = ({ field, value }: Mismatch): boolean =>
    value === undefined && later.some((name) => name === field || (field.startsWith(`${name}.`) && isAbsent(name)));
  return mismatches.filter((each) => !isExcused(each));
}

function ofLine({ lineFields, meta: { schema }, addedLater }: Layout, line: Fields): Mismatch[] {
  // A line has no `meta` where that would be empty.
  const meta = line.meta ?? (schema?._zod.optout === "optional" ? undefined : {});
  const all = [...fieldMismatches(lineFields, line), ...(schema ? zodMismatches(schema, meta, "") : [])];
  return unlessAddedLater(addedLater.lines, all, line, meta);
}

function ofJournal({ journalFields, addedLater }: Layout, journal: Fields): Mismatch[] {
  const own = unlessAddedLater(addedLater.journals, fieldMismatches(journalFields, journal), journal);
  return own.map((each) => ({ ...each, field: OF_JOURNAL + each.field }));
}

/** For each field, how many documents contradict its type, and the first of them. */
class Tally {
  private readonly byField = new Map<string, { count: number; example: string; journal: unknown }>();

  add(mismatches: readonly Mismatch[], noun: string, id: ObjectId, journal?: unknown): void {
    const counted = new Set<string>();
    for (const { field, value, expected } of mismatches) {
      if (counted.has(field)) continue;
      counted.add(field);
      const known = this.byField.get(field);
      if (known) known.count++;
      else {
        const example = `${noun} ${id} has ${value === undefined ? "no value" : show(value)}, and should have ${expected}`;
        this.byField.set(field, { count: 1, example, journal });
      }
    }
  }

  *problems(): Generator<Problem> {
    for (const [path, { count, example, journal }] of this.byField) {
      const field = path || "meta";
      const documents = `${count} ${field.startsWith(OF_JOURNAL) ? "journal" : "line"}${count === 1 ? "" : "s"}`;
      const message = `The field ${show(field)} contradicts its type in ${documents}. For example, ${example}.`;
      yield { kind: "field-mismatch", message, field, count, ...(isId(journal) && { journal }) };
    }
  }
}

export async function* fieldProblems(store: Store, book: string): AsyncGenerator<Problem> {
  const { layout } = store;
  const tally = new Tally();
  const warnOfUndeclared = (table: "lines" | "journals", document: Fields): void => {
    for (const path of undeclaredOf(layout, table, document)) {
      const message = `Stored ${table} have the field ${show(path)}, which the definition does not declare. If you have renamed it, rename it in them too, or a query by its new name will miss them.`;
      warnOnce(tally, "UNDECLARED_FIELD", message, `${table} ${path}`);
    }
  };
  const checkLine = (line: Fields, noun: string, id: ObjectId, journal?: unknown): void => {
    tally.add(ofLine(layout, line), noun, id, journal);
    warnOfUndeclared("lines", line);
  };
  const checkJournal = (stored: Fields, noun: string, id: ObjectId, journal?: unknown): void => {
    tally.add(ofJournal(layout, stored), noun, id, journal);
    warnOfUndeclared("journals", stored);
  };
  if (layout.lineFields.keys.size > 0 || layout.meta.schema)
    for await (const line of store.lines.find<StoredLine>({ book })) checkLine(line, "line", line._id, line._journal);
  if (layout.journalFields.keys.size > 0)
    for await (const journal of store.journals.find<StoredJournal>({ book }))
      checkJournal(journal, "journal", journal._id, journal._id);
  try {
    for await (const { _id, journal, lines } of store.holds.find<StoredHold>(
      openAt(book, undefined, await serverTime(store)),
    )) {
      checkJournal(journal, "hold", _id);
      for (const line of lines) checkLine(line, "a line of hold", _id);
    }
  } finally {
    // A user who may not read holds still hears of the rest.
    yield* tally.problems();
  }
}
