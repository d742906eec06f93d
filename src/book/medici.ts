// The default ledger's classes, which take Medici's type arguments, and Medici's names for other types.
import type { DateInput, IdInput } from "../infer/arguments.js";
import type { IJournal, ITransaction } from "../infer/core.js";
import type { QueryOf, Shaped } from "../infer/of.js";
import type { DefaultShape, MediciShape } from "../infer/shape.js";
import type { TypedBook } from "./typed-book.js";
import type { TypedEntry } from "./typed-entry.js";
import type { BookOptions } from "./options.js";
import type { Journal } from "./results.js";

export interface MediciBook<U = ITransaction, J = IJournal> extends TypedBook<MediciShape<U, J>> {}

export type MediciEntry<U = ITransaction, J = IJournal> = TypedEntry<MediciShape<U, J>>;

export interface MediciBookClass extends Shaped<DefaultShape> {
  new <U = ITransaction, J = IJournal>(name: string, options?: BookOptions): MediciBook<U, J>;
}

type EntryArguments<U, J> = [book: MediciBook<U, J>, memo: string, date?: DateInput | null, originalJournal?: IdInput];

export interface MediciEntryClass {
  new <U = ITransaction, J = IJournal>(...entry: EntryArguments<U, J>): MediciEntry<U, J>;
  write<U = ITransaction, J = IJournal>(...entry: EntryArguments<U, J>): MediciEntry<U, J>;
}

export type IAnyObject = Record<string, unknown>;
export type IBalanceQuery = QueryOf<MediciBook>;
export type IFilterQuery = QueryOf<MediciBook>;
export type IPaginationQuery = { perPage?: number; page?: number };
export type TJournalDocument<J = IJournal> = Journal<MediciShape<ITransaction, J>>;
