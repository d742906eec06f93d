// Turns what a caller gave into the documents to store, or refuses it.
import { Decimal } from "../../values/amounts/decimal.js";
import { toDecimal128 } from "../../values/amounts/server.js";
import { notSaved, TransactionError } from "../../values/errors/index.js";
import type { Draft, NewLine, StoredJournal } from "../../storage/documents.js";
import type { CustomFields } from "../../schemas/custom-fields.js";
import type { DateReader } from "../../schemas/field-dates.js";
import type { Draw } from "../../rules/limits/draws.js";
import type { KeyForm } from "../../schemas/key-form.js";
import type { BookSettings, Layout } from "../../schemas/layout.js";
import type { ObjectId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";
import { Caster } from "./caster.js";
import { drawsIn } from "./draws.js";
import type { GivenLine } from "./line.js";

export interface GivenEntry {
  book: BookSettings;
  /** The journal's core fields. */
  journal: StoredJournal;
  custom: Fields;
  /** The aliases that the caller used, for the paths of issues. */
  aliases: string[];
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

// This runs for every entry, so it awaits only real promises, and copies without `...`, whose objects V8 is slow to extend.
export async function draftOf(layout: Layout, entry: GivenEntry, reader?: DateReader): Promise<CheckedDraft> {
  const lines = entry.lines.map((given) => coreOf(layout, entry, given));
  const draws = drawsIn(entry.lines);
  checkBalanced(layout, entry.book, lines);
  const caster = new Caster(layout, reader);
  for (let index = 0; index < lines.length; index++) {
    const casting = caster.line(lines[index]!, entry.lines[index]!, index);
    if (casting) await casting;
  }
  const journal = Object.assign({}, entry.journal);
  const casting = caster.journal(journal, entry);
  if (casting) await casting;
  return { journal, lines, keyForm: caster.keyForm, draws, bytes: caster.finish() };
}

const AS_KEYED: DateReader = (_, text) => text;

/**
 * The draft that an idempotency key is made of. Earlier releases read a local time by the machine's zone, so an entry
 * that has one is cast again in their way. If that fails, none of them has made a key of this entry.
 */
export function keyedDraftOf(layout: Layout, entry: GivenEntry, draft: CheckedDraft): Promise<CheckedDraft> {
  return draftOf(layout, entry, AS_KEYED).catch(() => draft);
}

/** An entry that is not valid today, cast as far as it can be. It is never stored, but its key may have stored its like. */
export function uncheckedDraftOf(layout: Layout, entry: GivenEntry): CheckedDraft {
  const withFields = <T extends Fields>(core: T, fields: CustomFields, given: Fields): T => ({
    ...core,
    ...fields.shown(fields.preview(given, core, AS_KEYED), AS_KEYED),
  });
  const lines = entry.lines.map((given) => ({
    ...withFields(coreOf(layout, entry, given), layout.lineFields, given.custom),
    meta: layout.meta.preview(given.meta, AS_KEYED),
  }));
  const journal = withFields(entry.journal, layout.journalFields, entry.custom);
  return { journal, lines, keyForm: {}, draws: undefined, bytes: 0 };
}
