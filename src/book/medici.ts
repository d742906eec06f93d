// The default ledger's classes, which take Medici's type arguments, and Medici's names for other types.
import type { DateInput, IdInput } from "../infer/arguments.js";
import type { IJournal, ITransaction } from "../infer/core.js";
import type { QueryOf, Shaped } from "../infer/of.js";
import type { DefaultShape, MediciShape } from "../infer/shape.js";
import type { TypedBook } from "./typed-book.js";
import type { EntryMembers, LineMethods } from "./typed-entry.js";
import type { BookOptions } from "./options.js";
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

export interface MediciBookClass extends Shaped<DefaultShape> {
  new <U = ITransaction, J = IJournal>(name: string, options?: BookOptions): MediciBook<U, J>;
}

type EntryArguments<U, J> = [
  book: TypedBook<MediciShape<U, J>>,
  memo: string,
  date?: DateInput | null,
  originalJournal?: IdInput,
];

export interface MediciEntryClass {
  new <U = ITransaction, J = IJournal>(...entry: EntryArguments<U, J>): MediciEntry<U, J>;
  write<U = ITransaction, J = IJournal>(...entry: EntryArguments<U, J>): MediciEntry<U, J>;
}

export type IAnyObject = Record<string, unknown>;
export type IBalanceQuery = QueryOf<MediciBook>;
export type IFilterQuery = QueryOf<MediciBook>;
export type IPaginationQuery = { perPage?: number; page?: number };
export type TJournalDocument<J = IJournal> = Journal<MediciShape<ITransaction, J>>;
