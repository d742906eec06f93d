// What callers may pass. A mistake resolves to `Refused<"a sentence">`, which the compiler then prints.
import type { Types } from "mongoose";
import type { QueriedAccount } from "./accounts.js";
import type { CoreLine } from "./core.js";
import type { Atom, Flatten, Given, RequiredKeys } from "./plain.js";
import type { CurrencyField } from "./rows.js";
import type { Shape } from "./shape.js";

/** No value has this type. It carries a message into a compile error. */
export interface Refused<Message> {
  readonly "~refused": Message;
}

/** A `Date`, epoch milliseconds, text that `new Date` reads, or a moment, Luxon or Day.js value. */
export type DateInput = Date | number | string | { toDate(): Date } | { toJSDate(): Date };

export type IdInput = Types.ObjectId | string;

export type Others<S extends Shape> = [S["otherMeta"]] extends [never] ? unknown : Record<string, unknown>;

export type Extras<S extends Shape> = Flatten<
  CurrencyField<S> &
    S["input"] &
    S["metaInput"] & {
      /** The line's own memo, in place of the entry's. */
      memo?: string;
      /** More meta keys, merged with the others. */
      meta?: Partial<S["metaInput"]> & ([S["otherMeta"]] extends [never] ? unknown : object);
    }
>;

type OtherKey<K, Other> = [Other] extends [never] ? Refused<`Unknown key '${K & string}'`> : Other;

/** Names each key of `X` that a line cannot have. Unlike the compiler's own check, it also sees into a variable. */
export type ExtraKeys<X, S extends Shape> = {
  [K in keyof X]: K extends keyof Extras<S> | "timestamp"
    ? unknown
    : K extends keyof CoreLine | "_seq"
      ? Refused<`'${K}' is a core field`>
      : OtherKey<K, S["otherMeta"]>;
};

export type KnownKeys<X, Allowed> = { [K in keyof X]: K extends keyof Allowed ? unknown : OtherKey<K, never> };

/** For a call that leaves an object out: `Otherwise` if it has no required `Keys`, else an error that names them. */
export type Needing<Keys, Otherwise> = [Keys] extends [never]
  ? Otherwise
  : Refused<`Missing required field '${Keys & string}'`>;

export type Omissible<RequiredKeys> = [RequiredKeys] extends [never] ? null | undefined : never;

export type RequiredExtras<S extends Shape> = RequiredKeys<Extras<S>>;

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

type Condition<T> = unknown extends T ? unknown : Compared<NonNullable<T>> | Operators<Compared<NonNullable<T>>> | null;

type CoreFilters = {
  [K in Exclude<keyof CoreLine, "meta" | "book">]?: Condition<
    K extends "credit" | "debit" ? number | string : K extends "datetime" | "timestamp" ? DateInput : Given<CoreLine[K]>
  >;
};

type MetaFilters<S extends Shape> = {
  [K in keyof S["metaInput"]]?: Condition<
    (unknown extends S["metaInput"][K] ? string : S["metaInput"][K]) | S["meta"][K & keyof S["meta"]]
  >;
};

export interface Bounds<Account> {
  /** One account or several, with their sub-accounts. */
  account?: Account | readonly Account[];
  /** Inclusive. */
  start_date?: DateInput | null;
  /** Inclusive, to the millisecond. */
  end_date?: DateInput | null;
  /** Exclusive. */
  start_tx_id?: IdInput | null;
  /** Inclusive. */
  end_tx_id?: IdInput | null;
  /** Hides each voided entry together with its reversal. */
  excludeVoided?: boolean;
}

type Filters<S extends Shape> = Bounds<QueriedAccount<S["account"]>> &
  CoreFilters & { [K in keyof S["input"]]?: Condition<S["input"][K]> } & MetaFilters<S> & {
    meta?: MetaFilters<S> & Others<S>;
  };

/** A query for a sum, which names its currency where the ledger has any. */
export type SumQuery<S extends Shape> = Flatten<Filters<S> & CurrencyField<S>>;

/** A query for rows. */
export type RowQuery<S extends Shape> = Flatten<Filters<S> & Partial<CurrencyField<S>>>;

type Containers<T> = { [K in keyof T]-?: NonNullable<T[K]> extends Atom ? never : K & string }[keyof T];

/** Names each key of `X` that a query cannot have. A dot leads into a nested value, whose keys are checked at run time. */
export type QueryKeys<X, S extends Shape, Also = never> = {
  [K in keyof X]: K extends
    keyof RowQuery<S> | Also | "book" | `${Containers<S["fields"] & S["meta"]> | "meta" | "account_path"}.${string}`
    ? unknown
    : K extends `$${string}`
      ? OtherKey<K, never>
      : OtherKey<K, [S["otherMeta"]] extends [never] ? never : unknown>;
};
