// Turns what a caller gave into the documents to store, or refuses it.
import { Decimal } from "../../values/amounts/decimal.js";
import { toDecimal128 } from "../../values/amounts/server.js";
import { InvalidInputError, notSaved, TransactionError } from "../../values/errors/index.js";
import type { Draft, NewLine, StoredJournal } from "../../storage/documents.js";
import { type DateReader, dateReader } from "../../schemas/field-dates.js";
import type { Draw } from "../../rules/limits/draws.js";
import type { KeyForm } from "../../schemas/key-form.js";
import type { BookSettings, Layout } from "../../schemas/layout.js";
import { MOST } from "../../values/bounds.js";
import type { ObjectId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";
import { weigh } from "../../values/weight.js";
import { drawsIn } from "./draws.js";
import type { GivenLine } from "./line.js";

export interface GivenEntry {
  book: BookSettings;
  /** The journal's core fields. */
  journal: StoredJournal;
  custom: Fields;
  defaults: Fields;
  dated: boolean;
  original: ObjectId | undefined;
  timestamp: Date;
  lines: readonly GivenLine[];
}

export interface CheckedDraft extends Draft {
  bytes: number;
  keyForm: KeyForm;
  draws: Draw[] | undefined;
}

const DECIMAL_ZERO = toDecimal128(Decimal.ZERO);

/** A line's core fields. */
export function coreOf(layout: Layout, { journal, original, timestamp }: GivenEntry, given: GivenLine): NewLine {
  const zero = layout.money.asText ? DECIMAL_ZERO : 0;
  const line: NewLine = {
    _journal: journal._id,
    account_path: given.path,
    accounts: given.path.join(":"),
    book: journal.book,
    credit: given.side === "credit" ? given.amount : zero,
    datetime: journal.datetime,
    debit: given.side === "debit" ? given.amount : zero,
    memo: given.memo === undefined ? journal.memo : (given.memo as string),
    timestamp,
  };
  if (original) line._original_journal = original;
  if (given.currency !== undefined) line.currency = given.currency;
  return line;
}

function checkBalanced(layout: Layout, book: BookSettings, lines: readonly NewLine[]): void {
  if (lines.length === 0) throw notSaved(undefined, "an entry needs at least one line, and this one has 0");
  const off = layout.money.imbalance(lines, book.precision);
  if (!off) return;
  const where = off.currency === undefined ? "" : ` (${off.total} ${off.currency})`;
  throw new TransactionError(`INVALID_JOURNAL: can't commit non zero total${where}`, off.total.toNumber());
}

export function checkSize(what: string, bytes: number, most: number): number {
  if (bytes > most) throw new InvalidInputError(`size of ${what}`, bytes, `the most is ${most} bytes`);
  return bytes;
}

// This runs for every entry, so it awaits only real promises, and copies without `...`, whose objects V8 is slow to extend.
export async function draftOf(layout: Layout, entry: GivenEntry, reader?: DateReader): Promise<CheckedDraft> {
  const lines = entry.lines.map((given) => coreOf(layout, entry, given));
  const draws = drawsIn(entry.lines);
  checkBalanced(layout, entry.book, lines);
  const keyForm: KeyForm = {};
  const readDate = reader ?? dateReader(layout.calendar, keyForm);
  let bytes = 0;
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index]!;
    const given = entry.lines[index]!;
    const parsing = layout.meta.parse(given.meta, readDate);
    const meta = parsing instanceof Promise ? await parsing : parsing;
    if (Object.keys(meta).length > 0) line.meta = meta;
    const custom = given.defaults ? { ...given.defaults, ...given.custom } : given.custom;
    const casting = layout.lineFields.cast(custom, line, readDate, keyForm);
    Object.assign(line, casting instanceof Promise ? await casting : casting);
    bytes += checkSize("a line", weigh(line), MOST.documentBytes);
  }
  const casting = layout.journalFields.cast({ ...entry.defaults, ...entry.custom }, entry.journal, readDate, keyForm);
  const journal = Object.assign({}, entry.journal, casting instanceof Promise ? await casting : casting);
  bytes += checkSize("the journal", weigh(journal), MOST.documentBytes);
  return { journal, lines, keyForm, draws, bytes: checkSize("the entry", bytes, MOST.entryBytes) };
}

/**
 * The draft that an idempotency key is made of. Earlier releases read a local time by the machine's zone, so an entry
 * that has one is cast again in their way. If that fails, none of them has made a key of this entry.
 */
export function keyedDraftOf(layout: Layout, entry: GivenEntry, draft: CheckedDraft): Promise<CheckedDraft> {
  return draftOf(layout, entry, (_, text) => text).catch(() => draft);
}
