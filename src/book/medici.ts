// The default ledger's classes, which take Medici's type arguments, and Medici's names for other types.
import type { DateInput, IdInput } from "../infer/arguments.js";
import type { IJournal, ITransaction } from "../infer/core.js";
import type { QueryOf, Shaped } from "../infer/of.js";
import type { DefaultShape, MediciShape } from "../infer/shape.js";
import type { TypedBook } from "./typed-book.js";
import type { EntryMembers, LineMethods } from "./typed-entry.js";
import type { OneForEach } from "../values/tuples.js";
import type { BookOptions, CommitOptions } from "./options.js";
import type { Journal } from "./typed-journal.js";
import type { Flatten, Without } from "../infer/plain.js";
import type { Row } from "../infer/rows.js";

/** A book of the default ledger. */
export interface MediciBook<U = ITransaction, J = IJournal> extends TypedBook<MediciShape<U, J>> {
  entry(memo: string, date?: DateInput | null, originalJournal?: IdInput | null): MediciEntry<U, J>;
}

/** An entry of the default ledger. As in Medici, its lines can be edited or replaced until it is committed. */
export interface MediciEntry<U = ITransaction, J = IJournal>
  extends EntryMembers<MediciShape<U, J>>, LineMethods<MediciShape<U, J>> {
  transactions: Flatten<Without<Row<MediciShape<U, J>>, "_id">>[];
}

/** The default ledger's `Book` class. Its books are `TypedBook`s. */
export interface MediciBookClass extends Shaped<DefaultShape> {
  /**
   * Makes a book. It stores nothing.
   *
   * @example
   * const main = new Book("Main");
   */
  new <U = ITransaction, J = IJournal>(name: string, options?: BookOptions): MediciBook<U, J>;
}

type EntryArguments<U, J> = [
  book: TypedBook<MediciShape<U, J>>,
  memo: string,
  date?: DateInput | null,
  originalJournal?: IdInput,
];

/** The default ledger's `Entry` class. Its entries are `TypedEntry`s whose `transactions` can be edited. */
export interface MediciEntryClass {
  /**
   * `new Entry(book, memo, date?, originalJournal?)` is the same as `book.entry(memo, date?, originalJournal?)`.
   *
   * @example
   * const rent = new Entry(new Book("Main"), "Rent");
   */
  new <U = ITransaction, J = IJournal>(...entry: EntryArguments<U, J>): MediciEntry<U, J>;
  /**
   * The same as `new Entry(…)`. It stores nothing.
   *
   * @example
   * const rent = Entry.write(new Book("Main"), "Rent");
   */
  write<U = ITransaction, J = IJournal>(...entry: EntryArguments<U, J>): MediciEntry<U, J>;
}

interface Committable {
  journal: unknown;
  commit(): Promise<unknown>;
}

type JournalFrom<E extends Committable> = Awaited<ReturnType<E["commit"]>>;

/** The type of the package's own `commitAll`. The second form is for a program that gives the entries' type itself. */
export interface MediciCommitAll {
  /**
   * Stores all of the entries or none.
   *
   * @example
   * const journals = await commitAll([entry, otherEntry]);
   */
  <Entries extends readonly Committable[]>(
    entries: Entries,
    options?: CommitOptions,
  ): Promise<OneForEach<Entries, JournalFrom<Entries[number]>>>;
  <E extends Committable>(entries: readonly E[], options?: CommitOptions): Promise<JournalFrom<E>[]>;
}

export type IAnyObject = Record<string, unknown>;
export type IBalanceQuery = QueryOf<MediciBook>;
export type IFilterQuery = QueryOf<MediciBook>;
export type IPaginationQuery = { perPage?: number; page?: number };
export type TJournalDocument<J = IJournal> = Journal<MediciShape<ITransaction, J>>;
