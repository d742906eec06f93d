import { isDeepStrictEqual } from "node:util";
import type { Hold } from "../infer/results.js";
import type { WidestShape } from "../infer/shape.js";
import type { Layout } from "../schemas/layout.js";
import type { StoredJournal } from "../storage/documents.js";
import { ignore } from "../storage/turns.js";
import { atEntry, InvalidInputError, type MediciError, TransactionError } from "../values/errors/index.js";
import { newId, type ObjectId, parseId } from "../values/ids.js";
import { type Fields, parseCount } from "../values/plain.js";
import { contentOf } from "../writing/drafts/content.js";
import {
  type CheckedDraft,
  draftOf,
  keyedDraftOf,
  type GivenEntry,
  uncheckedDraftOf,
} from "../writing/drafts/draft.js";
import { parseDrain, parseDraw } from "../writing/drafts/draws.js";
import { parseLine, parseTransfer } from "../writing/drafts/line.js";
import type { Answer, Request, Stored } from "../writing/request.js";
import { atRefusedEntry, commitRequest, type Submission } from "../writing/requests/commit.js";
import { holdRequest } from "../writing/requests/hold.js";
import type { LedgerBook } from "./book.js";
import { EntryContent, type LineToBe } from "./entry-content.js";
import { type AnyJournal, holdAnswered, journalOf } from "./journal.js";
import { markedAsRepeat } from "./repeats.js";
import { LEDGER, type LedgerState } from "./settings.js";
import type { TypedEntry } from "./typed-entry.js";
import { posting, type WriteOptions } from "./write-options.js";

interface Prepared {
  /** The draft to make an idempotency key from, if that is not `draft` itself. */
  keyed?: CheckedDraft;
  given: GivenEntry;
  draft: CheckedDraft;
  /** Why it may not be stored. Only a write with a key gets this far with one, since it may be a repeat. */
  invalid?: MediciError;
}

function keyContentOf({ given, draft, keyed }: Prepared): unknown[] {
  return contentOf(given, keyed ?? draft);
}

function submitPrepared<T extends Stored>(
  write: WriteOptions,
  request: Request<T>,
  content: () => unknown,
  prepared: readonly Prepared[],
): Promise<Answer<T>> {
  const invalid = prepared.find((each) => each.invalid)?.invalid;
  return invalid ? write.findRepeat(request, content, invalid) : write.submit(request, content);
}

interface Start {
  entry: Entry;
  /** Its position in a `commitAll`. */
  index: number | undefined;
  given: GivenEntry;
  earlier: Promise<unknown> | undefined;
}

/** A hundred years, which is far inside what a `Date` can hold. */
const MOST_EXPIRES_IN = 100 * 365 * 86_400_000;

function isUnchanged(a: GivenEntry, b: GivenEntry): boolean {
  const given = ({ journal: { _id, memo, datetime }, custom, lines }: GivenEntry): unknown => [
    _id,
    memo,
    datetime,
    custom,
    lines,
  ];
  return isDeepStrictEqual(given(a), given(b));
}

/** `TypedEntry` documents it. */
export class Entry implements TypedEntry<WidestShape> {
  readonly #content: EntryContent;
  /** Kept once valid, so that a repeat stores the same defaults and runs no validator twice. */
  #prepared: Prepared | undefined;
  /** The journals that its commits may have stored or resolved to: its own, and one that a key led to. */
  #outcomes: ObjectId[] = [];
  #holdId: ObjectId | undefined;
  /** How many lines it had when a commit, and when a hold, of it first resolved. */
  #committedLines: number | undefined;
  #heldLines: number | undefined;
  /** The last write of this entry. The next waits for it, and then finds what it stored. */
  #writing: Promise<unknown> | undefined;

  static write(book: LedgerBook, memo: unknown, date?: unknown, originalJournal?: unknown): Entry {
    return new this(book, memo, date, originalJournal);
  }

  constructor(
    readonly book: LedgerBook,
    memo: unknown,
    date?: unknown,
    originalJournal?: unknown,
  ) {
    if (!book?.[LEDGER]) throw new InvalidInputError("book", book, "expected a Book");
    const original =
      originalJournal === undefined || originalJournal === null
        ? undefined
        : parseId("original journal", originalJournal);
    this.#content = new EntryContent(book, memo, date, original);
  }

  get #layout(): Layout {
    return this.book[LEDGER].layout;
  }

  get journal(): AnyJournal {
    return this.#content.journal;
  }

  get timestamp(): Date {
    return this.#content.timestamp;
  }

  get transactions(): LineToBe[] {
    return this.#content.transactions;
  }

  set transactions(rows: LineToBe[]) {
    this.#content.transactions = rows;
  }

  toJSON(): Fields {
    const { book, journal, timestamp, transactions } = this;
    return { book, journal, timestamp, transactions };
  }

  debit(account: unknown, amount: unknown, extras?: unknown): this {
    this.#content.add(parseLine(this.#layout, this.book, "debit", account, amount, extras));
    return this;
  }

  credit(account: unknown, amount: unknown, extras?: unknown): this {
    this.#content.add(parseLine(this.#layout, this.book, "credit", account, amount, extras));
    return this;
  }

  transfer(accounts: unknown, amount: unknown, extras?: unknown): this {
    this.#content.add(...parseTransfer(this.#layout, this.book, accounts, amount, extras));
    return this;
  }

  draw(accounts: unknown, amount: unknown, extras?: unknown): this {
    this.#content.add(...parseDraw(this.#layout, this.book, accounts, amount, extras));
    return this;
  }

  drain(account: unknown, to: unknown, extras?: unknown): this {
    this.#content.add(...parseDrain(this.#layout, this.book, account, to, extras));
    return this;
  }

  set(fields: unknown): this {
    this.#content.set(fields);
    return this;
  }

  /** Runs `write` on the entries as they are now, once each is checked and its earlier writes have ended. */
  static #inOrder<T>(
    entries: readonly Entry[],
    { given: options }: WriteOptions,
    write: (prepared: Prepared[]) => Promise<T>,
    isList: boolean = false,
  ): Promise<T> {
    const starts = entries.map((entry, position): Start => {
      const index = isList ? position : undefined;
      try {
        return { entry, index, given: entry.#content.given(), earlier: entry.#writing };
      } catch (error) {
        throw atEntry(error, index);
      }
    });
    const result = Entry.#prepare(starts, options.idempotencyKey !== undefined).then(write);
    for (const entry of entries) entry.#writing = result;
    return result;
  }

  static async #prepare(starts: readonly Start[], hasKey: boolean): Promise<Prepared[]> {
    const all: Prepared[] = [];
    for (const { entry, index, given, earlier } of starts) {
      if (earlier) await earlier.catch(ignore);
      try {
        if (!entry.#prepared || !isUnchanged(entry.#prepared.given, given))
          entry.#prepared = { given, draft: await draftOf(entry.#layout, given) };
      } catch (error) {
        const invalid = atEntry(error, index);
        if (!hasKey || !(invalid instanceof TransactionError && invalid.issues)) throw invalid;
        all.push({ given, draft: uncheckedDraftOf(entry.#layout, given), invalid });
        continue;
      }
      const prepared = entry.#prepared;
      if (hasKey && prepared.draft.keyForm.hasLocalDates)
        prepared.keyed ??= await keyedDraftOf(entry.#layout, given, prepared.draft);
      all.push(prepared);
    }
    return all;
  }

  /** Thousands of these may wait at once, so it chains promises: an `async` function holds several times the memory. */
  static #commit(write: WriteOptions, entries: readonly Entry[], isList: boolean = false): Promise<AnyJournal[]> {
    const submit = (prepared: Prepared[]): Promise<AnyJournal[]> => {
      const submissions = entries.map((entry, index) =>
        entry.#submission(prepared[index]!, entry.#outcomes, entry.#committedLines),
      );
      const locks = submissions.flatMap(({ book, lines }) => write.locksFor(book.name, lines));
      const request = commitRequest(write.layout, submissions, locks, isList);
      entries.forEach((entry, index) => entry.#outcomes.length === 0 && (entry.#outcomes = [request.ids[index]!]));
      const content = (): unknown => ["commit", ...prepared.map(keyContentOf)];
      const answered = ({ answer, posts = [] }: Answer<StoredJournal>): AnyJournal[] => {
        let posted = 0;
        return entries.map((entry, index) => {
          const journal = answer[index]!;
          const id = request.ids[index]!;
          const post = posts[posted]?.journal === journal ? posts[posted++] : undefined;
          entry.#committedLines ??= submissions[index]!.lines.length;
          if (journal._id.equals(id)) entry.#content.stored(journal, post?.lines[0]!.timestamp);
          else entry.#outcomes = [id, journal._id];
          return markedAsRepeat(journalOf(entry.book, journal, entry.#content.original), !post);
        });
      };
      const failed = isList ? (error: unknown) => Promise.reject(atRefusedEntry(error, request)) : undefined;
      return submitPrepared(write, request, content, prepared).then(answered, failed);
    };
    return Entry.#inOrder(entries, write, submit, isList);
  }

  #submission(
    { given, draft: { journal, lines, bytes, draws } }: Prepared,
    earlier: ObjectId[],
    earlierLines: number | undefined,
  ): Submission {
    return { book: this.book, journal, lines, bytes, draws, dated: given.dated, earlier, earlierLines };
  }

  static commitAll(ledger: LedgerState, entries: unknown, options?: unknown): Promise<AnyJournal[]> {
    const books = new Set(Array.isArray(entries) ? entries.map((entry) => entry?.book?.name) : []);
    const [book] = books.size === 1 ? books : [];
    return posting(ledger, "commitAll", book, options, (write) => Entry.#commitAll(ledger, write, entries));
  }

  static async #commitAll(ledger: LedgerState, write: WriteOptions, entries: unknown): Promise<AnyJournal[]> {
    if (!Array.isArray(entries)) throw new InvalidInputError("entries", entries, "expected an array");
    const seen = new Set<Entry>();
    for (const [index, entry] of entries.entries()) {
      const ours = entry instanceof Entry && entry.book[LEDGER] === ledger;
      const reason = ours ? "it is in the list twice" : "it is no entry of this ledger";
      if (!ours || seen.has(entry)) throw atEntry(new InvalidInputError("entry at index", index, reason), index);
      seen.add(entry);
    }
    return seen.size === 0 ? [] : Entry.#commit(write, [...seen], true);
  }

  commit(options?: unknown): Promise<AnyJournal> {
    return posting(this.book[LEDGER], "commit", this.book.name, options, async (write) => {
      const [journal] = await Entry.#commit(write, [this]);
      return journal!;
    });
  }

  write(options?: unknown): Promise<AnyJournal> {
    return this.commit(options);
  }

  hold(options?: unknown): Promise<Hold<WidestShape>> {
    return posting(this.book[LEDGER], "hold", this.book.name, options, (write) => this.#hold(write));
  }

  async #hold(write: WriteOptions): Promise<Hold<WidestShape>> {
    const { layout, given } = write;
    const expiresAt = given.expiresAt === undefined ? null : layout.calendar.parse("expiresAt", given.expiresAt);
    const expiresIn =
      given.expiresIn === undefined ? undefined : parseCount("expiresIn", given.expiresIn, 1, MOST_EXPIRES_IN);
    if (expiresAt && expiresIn)
      throw new InvalidInputError("expiresIn", expiresIn, "give it or expiresAt, and not both");
    return Entry.#inOrder([this], write, async ([prepared]) => {
      const submission = this.#submission(prepared!, this.#holdId ? [this.#holdId] : [], this.#heldLines);
      const request = holdRequest(submission, { _id: (this.#holdId ??= newId()), expiresAt, expiresIn });
      const expiry = expiresIn ? [null, expiresIn] : [expiresAt?.getTime() ?? null];
      const content = (): unknown => ["hold", keyContentOf(prepared!), ...expiry];
      const answer = await submitPrepared(write, request, content, [prepared!]);
      this.#heldLines ??= submission.lines.length;
      return holdAnswered(this.book, answer);
    });
  }
}
