// What an entry has been given so far, and how that is shown as `entry.journal` and `entry.transactions`.
//
// What is shown is cast, and has its defaults. What is stored is cast anew from what was given, so that no setter runs
// twice. So each shown value is remembered, and one that has since changed counts as given.
import { isDeepStrictEqual } from "node:util";
import type { Without } from "../infer/plain.js";
import { type AnyRow, rowOf } from "../reading/rows.js";
import { dateReader } from "../schemas/field-dates.js";
import type { Layout } from "../schemas/layout.js";
import type { StoredJournal } from "../storage/documents.js";
import { asRead } from "../values/as-read.js";
import { MOST } from "../values/bounds.js";
import { InvalidInputError } from "../values/errors/index.js";
import { newId, type ObjectId } from "../values/ids.js";
import { type Fields, parseFields, snapshot } from "../values/plain.js";
import { coreOf, type GivenEntry } from "../writing/drafts/draft.js";
import { parseEditedLine } from "../writing/drafts/edited-line.js";
import { type GivenLine, parseMemo, withJournalFields } from "../writing/drafts/line.js";
import { type AnyJournal, journalOf } from "./journal.js";
import { LEDGER, type Owner } from "./settings.js";

export type LineToBe = Without<AnyRow, "_id">;

function copy<T>(value: T): T {
  return snapshot(value, "entry", -2) as T;
}

export class EntryContent {
  timestamp: Date = new Date();
  /** The default date, if the caller gave none. */
  private defaultDate: Date | undefined;
  /** Whether the journal's id has been shown or written, and so must stay. */
  private isIdFixed = false;
  private core: StoredJournal;
  private custom: Fields = {};
  private aliases: string[] = [];
  /** Defaults that have been shown, and so are those to store. */
  private defaults: Fields = {};
  private lines: GivenLine[] = [];
  private shown: { journal: AnyJournal; custom: Fields } | undefined;
  /** On the default ledger, once they have been asked for: the lines as the caller may edit them. */
  private rows: unknown;
  private origins: WeakMap<object, { line: GivenLine; row: Fields }> | undefined;

  constructor(
    private readonly book: Owner,
    memo: unknown,
    date: unknown,
    readonly original: ObjectId | undefined,
  ) {
    this.defaultDate = date === undefined || date === null ? new Date(this.timestamp) : undefined;
    const datetime = this.defaultDate ?? this.layout.calendar.parse("date", date);
    this.core = { _id: newId(), datetime, memo: parseMemo("memo", memo ?? ""), _transactions: [], book: book.name };
  }

  private get layout(): Layout {
    return this.book[LEDGER].layout;
  }

  /** `journal` may show a copy of the default date, and reading that back gives the entry no date of its own. */
  private get isUndated(): boolean {
    return isDeepStrictEqual(this.core.datetime, this.defaultDate);
  }

  get journal(): AnyJournal {
    if (!this.shown) {
      this.isIdFixed = true;
      this.shown = { journal: journalOf(this.book, this.core, this.original), custom: {} };
      this.show();
    }
    return this.shown.journal;
  }

  private show(): void {
    const { journalFields, calendar } = this.layout;
    const readDate = dateReader(calendar);
    const cast = journalFields.preview({ ...this.defaults, ...this.custom }, this.core, readDate);
    this.defaults = Object.fromEntries(Object.entries(cast).filter(([key]) => !(key in this.custom)));
    this.shown!.custom = asRead(journalFields.shown(cast, readDate));
    Object.assign(this.shown!.journal, copy(this.shown!.custom));
  }

  /** Takes in what was assigned to `journal`, which is how Medici's users set a journal's fields. */
  private readBack(): void {
    if (!this.shown) return;
    const { journal, custom } = this.shown;
    const { _id, datetime, memo } = journal;
    this.core = { ...this.core, _id, datetime, memo };
    for (const key of this.layout.journalFields.inputKeys) {
      const value = Object.hasOwn(journal, key) ? journal[key] : undefined;
      if (isDeepStrictEqual(value, custom[key])) continue;
      const edited = snapshot(value, key, 1);
      const given = this.layout.journalFields.afterEdit(key, this.custom, custom[key], edited);
      custom[key] = edited;
      const { [key]: replaced, ...others } = this.custom;
      this.custom = value === undefined ? others : { ...others, [key]: given };
      delete this.defaults[key];
    }
  }

  set(fields: unknown): void {
    this.readBack();
    this.custom = withJournalFields(this.layout, this.custom, fields);
    this.aliases = [...this.aliases, ...this.layout.journalFields.aliasesIn(fields as Fields)];
    if (this.shown) this.show();
  }

  add(...lines: GivenLine[]): void {
    const count = (Array.isArray(this.rows) ? this.rows : this.lines).length + lines.length;
    if (count > MOST.linesInEntry)
      throw new InvalidInputError("number of lines", count, `the most is ${MOST.linesInEntry}`);
    if (Array.isArray(this.rows)) this.rows.push(...lines.map((line) => this.rowOf(this.head(), line)));
    else this.lines.push(...lines);
  }

  private rowOf(entry: GivenEntry, line: GivenLine): LineToBe {
    const { lineFields, meta, calendar } = this.layout;
    const readDate = dateReader(calendar);
    const core = coreOf(this.layout, entry, line);
    const cast = lineFields.preview({ ...line.defaults, ...line.custom }, core, readDate);
    line.defaults = Object.fromEntries(Object.entries(cast).filter(([key]) => !(key in line.custom)));
    const parsed = meta.preview(line.meta, readDate);
    const own = { ...lineFields.shown(cast, readDate), ...(Object.keys(parsed).length > 0 && { meta: parsed }) };
    const row = copy(rowOf(this.layout, { ...core, ...asRead(own) }));
    (this.origins ??= new WeakMap()).set(row, { line, row: copy(row) });
    return row;
  }

  get transactions(): LineToBe[] {
    if (this.rows) return this.rows as LineToBe[];
    const entry = this.head();
    const rows = this.lines.map((line) => this.rowOf(entry, line));
    if (this.layout.isDefault) this.rows = rows;
    return rows;
  }

  set transactions(rows: LineToBe[]) {
    if (!this.layout.isDefault)
      throw new InvalidInputError("transactions", rows, "only those of the package's own Book can be replaced");
    if (!Array.isArray(rows)) throw new InvalidInputError("transactions", rows, "expected an array");
    this.rows = rows;
  }

  private head(): GivenEntry {
    this.isIdFixed = true;
    this.readBack();
    const { book, core, custom, defaults, original, timestamp } = this;
    const journal = {
      ...core,
      datetime: this.layout.calendar.parse("date", core.datetime),
      memo: parseMemo("memo", core.memo),
    };
    return {
      book,
      journal,
      custom,
      aliases: this.aliases,
      defaults: { ...defaults },
      dated: !this.isUndated,
      original,
      timestamp,
      lines: [],
    };
  }

  /** The entry as it is now. */
  given(): GivenEntry {
    // Ids that rise in the order of the writes keep entries of one date in that order, within one timestamp.
    if (!this.isIdFixed) this.core = { ...this.core, _id: newId() };
    const entry = this.head();
    const rows = this.rows as unknown[] | undefined;
    if (rows && rows.length > MOST.linesInEntry)
      throw new InvalidInputError("number of lines", rows.length, `the most is ${MOST.linesInEntry}`);
    entry.lines = rows
      ? Array.from(rows, (each) => {
          const row = parseFields("line", each);
          const origin = this.origins?.get(row);
          return origin && isDeepStrictEqual(origin.row, row)
            ? origin.line
            : parseEditedLine(this.layout, entry, row, origin);
        })
      : [...this.lines];
    return entry;
  }

  /** Takes over the values that it was stored with. */
  stored({ _transactions, datetime }: StoredJournal, timestamp: Date | undefined): void {
    const final = {
      _transactions,
      datetime: this.isUndated ? (this.defaultDate = new Date(datetime)) : this.core.datetime,
    };
    this.core = { ...this.core, ...final };
    if (this.shown) Object.assign(this.shown.journal, final);
    this.timestamp = timestamp ? new Date(timestamp) : this.timestamp;
  }
}
