// What callers may pass.
import type { Types } from "mongoose";
import type { QueriedAccount } from "./accounts.js";
import type { CoreJournal, CoreLine } from "./core.js";
import type { Flatten, Given, Json, KeysOf, Omissible, ValueAt } from "./plain.js";
import type { CurrencyField } from "./rows.js";
import type { Shape } from "./shape.js";

/** A `Date`, epoch milliseconds, date text, or a moment, Luxon or Day.js value. */
export type DateInput = Date | number | string | { toDate(): Date } | { toJSDate(): Date };

export type IdInput = Types.ObjectId | string;

export type Others<S extends Shape> = [S["otherMeta"]] extends [never] ? unknown : Record<string, unknown>;

export type Extras<S extends Shape> = Flatten<
  CurrencyField<S> &
    S["input"] &
    S["metaInput"] & {
      /** The line's own memo, in place of the entry's. */
      memo?: string | null | undefined;
      /** More meta keys, merged with the others. */
      meta?: (Omissible<S["metaInput"]> & ([S["otherMeta"]] extends [never] ? unknown : object)) | undefined;
    }
>;

/** The same, where all of the meta is given under the key `meta`. */
export type ExtrasWithMeta<S extends Shape> = Flatten<
  CurrencyField<S> & S["input"] & Omissible<S["metaInput"]> & { memo?: string | null | undefined; meta: S["metaInput"] }
>;

/** MongoDB's comparison operators, on values of type `T`. */
export interface Operators<T> {
  $eq?: T | null;
  $ne?: T | null;
  $gt?: T;
  $gte?: T;
  $lt?: T;
  $lte?: T;
  $in?: readonly (T | null)[];
  $nin?: readonly (T | null)[];
  $all?: readonly T[];
  $not?: Operators<T> | RegExp;
  $elemMatch?: object;
  $exists?: boolean;
  $regex?: string | RegExp;
  $options?: string;
  $size?: number;
  $type?: string | number;
  $mod?: readonly [number, number];
}

type Compared<T> = T extends readonly (infer Item)[] ? T | Compared<Item> : T extends string ? T | RegExp : T;

type Condition<T> = unknown extends T
  ? unknown
  : Json[] extends T
    ? Json | RegExp | Operators<Json>
    : Match<Compared<NonNullable<T>>>;

export type Match<T> = T | Operators<T> | null;

type Conditions<T> = { [K in keyof T]?: Condition<T[K]> };

/** What the journal of a line may be asked for: its custom fields, and these. */
type JournalFilters<S extends Shape> = Conditions<
  S["journalInput"] & Pick<CoreJournal, "memo" | "voided" | "void_reason"> & { _id: IdInput; datetime: DateInput }
>;

type CoreFilters<S extends Shape> = {
  [K in Exclude<keyof CoreLine, "meta" | "book" | "_journal">]?: Condition<
    K extends "credit" | "debit" ? number | string : K extends "datetime" | "timestamp" ? DateInput : Given<CoreLine[K]>
  >;
} & {
  /** The journal's id, or its fields: `{ invoice: "A-1" }`. */
  _journal?: Condition<IdInput> | Flatten<JournalFilters<S>>;
};

type MetaFilters<S extends Shape> = {
  [K in KeysOf<S["metaInput"]>]?: Condition<
    (unknown extends ValueAt<S["metaInput"], K> ? string : ValueAt<S["metaInput"], K>) | OrText<ValueAt<S["meta"], K>>
  >;
};

type OrText<T> = T extends Date ? T | string : T;

type Primitive<T> = T extends string ? string : T extends number ? number : T;

/** Medici's queries take any value. So for its `Book<Line>`, a `string` will do where `Line` has a union of them. */
type Asked<S extends Shape> = string extends keyof S["refs"]
  ? { [K in keyof S["input"]]: Primitive<S["input"][K]> }
  : S["input"];

export type OneOrMore<T> = T | readonly T[];

export interface Dates {
  /** Inclusive. */
  start_date?: DateInput | null | undefined;
  /** Inclusive, to the millisecond. With a `timeZone`, calendar text means the end of that period. */
  end_date?: DateInput | null | undefined;
}

export interface Bounds<Account> extends Dates {
  /** Exclusive. */
  start_tx_id?: IdInput | null | undefined;
  /** Inclusive. */
  end_tx_id?: IdInput | null | undefined;
  /** Hides each voided entry together with its reversal. */
  excludeVoided?: boolean | undefined;
  /** One account or several, with their sub-accounts. */
  account?: OneOrMore<Account>;
}

/** An error prints a query's first few members, so the short ones come first. */
type Filters<S extends Shape> = Dates &
  Bounds<QueriedAccount<S["account"]>> &
  CoreFilters<S> &
  Conditions<Asked<S>> &
  MetaFilters<S> & { meta?: MetaFilters<S> & Others<S> };

/** A query for a sum, which names its currency where the ledger has any. */
export type SumQuery<S extends Shape> = Flatten<Filters<S> & CurrencyField<S>>;

/** A query for rows. */
export type RowQuery<S extends Shape> = Flatten<Filters<S> & Partial<CurrencyField<S>>>;

type Count = number | `${number}` | undefined;

/** A query for `ledger()`. */
export type PagedQuery<S extends Shape> = Flatten<RowQuery<S> & { perPage?: Count; page?: Count }>;

/** A query for `journals()`. */
export type JournalsQuery<S extends Shape> = Flatten<Dates & JournalFilters<S>>;
