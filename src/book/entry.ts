import { isDeepStrictEqual } from "node:util";
import { ignore } from "../storage/turns.js";
import { contentOf } from "../writing/drafts/content.js";
import { coreOf, draftOf, type GivenEntry } from "../writing/drafts/draft.js";
import { type GivenLine, parseLine, parseMemo } from "../writing/drafts/line.js";
import { InvalidInputError } from "../values/errors/index.js";
import { parseKey } from "../writing/keys.js";
import { commitRequest, holdRequest, type Submission } from "../writing/requests.js";
import { submit } from "../writing/submit.js";
import { presentHold } from "../reading/holds.js";
import { rowOf } from "../reading/rows.js";
import type { StoredHold, StoredJournal } from "../storage/documents.js";
import type { Layout } from "../schemas/layout.js";
import { MOST } from "../values/bounds.js";
import { parseDate } from "../values/dates.js";
import { newId, type ObjectId, parseId } from "../values/ids.js";
import { type Fields, parseFields, snapshot } from "../values/plain.js";
import { journalOf } from "./journal.js";
import { LEDGER, type LedgerState, type Owner } from "./settings.js";
import { parseWriteOptions } from "./write-options.js";

interface Prepared {
  given: GivenEntry;
  draft: Awaited<ReturnType<typeof draftOf>>;
}

interface Start {
  entry: Entry;
  given: GivenEntry;
  earlier: Promise<unknown> | undefined;
}

function isUnchanged(a: GivenEntry, b: GivenEntry): boolean {
  return a.lines.length === b.lines.length && isDeepStrictEqual([a.journal, a.custom], [b.journal, b.custom]);
}

/** Implements `TypedEntry`, which documents it. */
export class Entry {
  readonly journal: StoredJournal;
  readonly timestamp: Date = new Date();
  readonly #lines: GivenLine[] = [];
  readonly #original: ObjectId | undefined;
  /** The date that the entry took for want of one. */
  readonly #defaultDate: Date | undefined;
  /** Kept once valid, so that a repeat stores the same defaults and runs no validator twice. */
  #prepared: Prepared | undefined;
  /** The journals that its commits may have stored or resolved to: its own, and one that a key led to. */
  #outcomes: ObjectId[] = [];
  #holdId: ObjectId | undefined;
  /** The last write of this entry. The next waits for it, and then finds what it stored. */
  #writing: Promise<unknown> | undefined;

  static write(book: Owner, memo: unknown, date?: unknown, originalJournal?: unknown): Entry {
    return new this(book, memo, date, originalJournal);
  }

  constructor(
    readonly book: Owner,
    memo: unknown,
    date?: unknown,
    originalJournal?: unknown,
  ) {
    if (!book?.[LEDGER]) throw new InvalidInputError("book", book, "expected a Book");
    this.#original =
      originalJournal === undefined || originalJournal === null
        ? undefined
        : parseId("original journal", originalJournal);
    this.#defaultDate = date === undefined || date === null ? new Date(this.timestamp) : undefined;
    const datetime = this.#defaultDate ?? parseDate("date", date);
    const core = { _id: newId(), datetime, memo: parseMemo("memo", memo ?? ""), _transactions: [], book: book.name };
    this.journal = journalOf(book, core, this.#original);
  }

  get #layout(): Layout {
    return this.book[LEDGER].layout;
  }

  get transactions(): Fields[] {
    const entry = this.#given();
    return entry.lines.map((line) => {
      const meta = Object.keys(line.meta).length > 0 && { meta: line.meta };
      return snapshot(
        rowOf(this.#layout, { ...coreOf(this.#layout, entry, line), ...line.custom, ...meta }),
        "line",
        -1,
      ) as Fields;
    });
  }

  debit(account: unknown, amount: unknown, extras?: unknown): this {
    return this.#add(parseLine(this.#layout, this.book, "debit", account, amount, extras));
  }

  credit(account: unknown, amount: unknown, extras?: unknown): this {
    return this.#add(parseLine(this.#layout, this.book, "credit", account, amount, extras));
  }

  #add(line: GivenLine): this {
    const count = this.#lines.length + 1;
    if (count > MOST.linesInEntry)
      throw new InvalidInputError("number of lines", count, `the most is ${MOST.linesInEntry}`);
    this.#lines.push(line);
    return this;
  }

  set(fields: unknown): this {
    const given = snapshot({ ...parseFields("journal fields", fields) }, "journal") as Fields;
    const unknown = Object.keys(given).find((key) => !this.#layout.journalFields.keys.has(key));
    if (unknown !== undefined) throw new InvalidInputError("key", unknown, "it is no custom field of the journal");
    Object.assign(this.journal, given);
    return this;
  }

  /** Reads `journal` afresh, because assigning to it is how Medici's users set a journal's fields. */
  #given(): GivenEntry {
    const { _id, memo, datetime } = this.journal;
    const custom: Fields = {};
    for (const key of this.#layout.journalFields.keys) {
      if (Object.hasOwn(this.journal, key) && this.journal[key] !== undefined)
        custom[key] = snapshot(this.journal[key], key, 1);
    }
    const journal = {
      _id,
      datetime: parseDate("date", datetime),
      memo: parseMemo("memo", memo),
      _transactions: [],
      book: this.book.name,
    };
    const { book, timestamp } = this;
    return {
      book,
      journal,
      custom,
      dated: datetime !== this.#defaultDate,
      original: this.#original,
      timestamp,
      lines: [...this.#lines],
    };
  }

  /** Runs `write` on the entries as they are now, once each is checked and its earlier writes have ended. */
  static #inOrder<T>(entries: readonly Entry[], write: (prepared: Prepared[]) => Promise<T>): Promise<T> {
    const starts = entries.map((entry) => ({ entry, given: entry.#given(), earlier: entry.#writing }));
    const result = Entry.#prepare(starts).then(write);
    for (const entry of entries) entry.#writing = result;
    return result;
  }

  static async #prepare(starts: readonly Start[]): Promise<Prepared[]> {
    for (const { entry, given, earlier } of starts) {
      if (earlier) await earlier.catch(ignore);
      if (!entry.#prepared || !isUnchanged(entry.#prepared.given, given)) {
        entry.#prepared = { given, draft: await draftOf(entry.#layout, given) };
      }
    }
    return starts.map(({ entry }) => entry.#prepared!);
  }

  /** Thousands of these may wait at once, so it chains promises: an `async` function holds several times the memory. */
  static #commit(
    layout: Layout,
    entries: readonly Entry[],
    options: unknown,
    feature?: string,
  ): Promise<StoredJournal[]> {
    const { given, session, locksFor } = parseWriteOptions(layout, options);
    return Entry.#inOrder(entries, (prepared) => {
      const key = parseKey(given.idempotencyKey, () => [
        "commit",
        ...prepared.map((each) => contentOf(each.given, each.draft)),
      ]);
      const submissions = entries.map((entry, index) => entry.#submission(prepared[index]!, entry.#outcomes));
      const locks = session
        ? submissions.flatMap(({ book, lines }) =>
            locksFor(
              book.name,
              lines.map((line) => line.accounts),
            ),
          )
        : [];
      for (const entry of entries) if (entry.#outcomes.length === 0) entry.#outcomes = [entry.journal._id];
      return submit(layout, session, commitRequest(layout, submissions, key, locks), feature).then((stored) =>
        entries.map((entry, index) => entry.#resolveTo(stored[index] as StoredJournal)),
      );
    });
  }

  #submission({ draft: { journal, lines, bytes } }: Prepared, earlier: ObjectId[]): Submission {
    return { book: this.book, journal, lines, bytes, earlier };
  }

  #resolveTo(journal: StoredJournal): StoredJournal {
    if (journal._id.equals(this.journal._id)) this.journal._transactions = journal._transactions;
    else this.#outcomes = [this.journal._id, journal._id];
    return journalOf(this.book, journal, this.#original);
  }

  static async commitAll(ledger: LedgerState, entries: unknown, options?: unknown): Promise<StoredJournal[]> {
    if (!Array.isArray(entries)) throw new InvalidInputError("entries", entries, "expected an array");
    const seen = new Set<Entry>();
    for (const [index, entry] of entries.entries()) {
      const ours = entry instanceof Entry && entry.book[LEDGER] === ledger;
      if (!ours || seen.has(entry)) {
        throw new InvalidInputError(
          "entry at index",
          index,
          ours ? "it is in the list twice" : "it is no entry of this ledger",
        );
      }
      seen.add(entry);
    }
    return seen.size === 0 ? [] : Entry.#commit(ledger.layout, [...seen], options, "commitAll");
  }

  async commit(options?: unknown): Promise<StoredJournal> {
    return (await Entry.#commit(this.#layout, [this], options))[0]!;
  }

  write(options?: unknown): Promise<StoredJournal> {
    return this.commit(options);
  }

  async hold(options?: unknown): Promise<Fields> {
    const layout = this.#layout;
    const { given, session } = parseWriteOptions(layout, options);
    const expiresAt = given.expiresAt === undefined ? null : parseDate("expiresAt", given.expiresAt);
    return Entry.#inOrder([this], async ([prepared]) => {
      const { given: entry, draft } = prepared!;
      const key = parseKey(given.idempotencyKey, () => ["hold", contentOf(entry, draft), expiresAt?.getTime() ?? null]);
      const submission = this.#submission(prepared!, this.#holdId ? [this.#holdId] : []);
      this.#holdId ??= newId();
      const request = holdRequest(layout, submission, { _id: this.#holdId, dated: entry.dated, expiresAt }, key);
      return presentHold(layout, (await submit(layout, session, request, "A hold"))[0] as StoredHold);
    });
  }
}
