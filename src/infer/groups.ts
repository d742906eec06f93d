// The keys and rows of `book.balances`.
import type { Lenient } from "./faults.js";
import type { Atom, Flatten, KeysOf, ValueAt, Without } from "./plain.js";
import type { Present } from "./results.js";
import type { CurrencyField } from "./rows.js";
import type { IsWidest, Shape } from "./shape.js";

type Single<T> =
  KeysOf<T> extends infer K
    ? K extends string
      ? unknown extends ValueAt<T, K>
        ? K
        : NonNullable<ValueAt<T, K>> extends Atom
          ? K
          : never
      : never
    : never;

/** What lines can be grouped by. With open meta that is any name. */
export type GroupKey<S extends Shape> =
  | "account"
  | keyof CurrencyField<S>
  | Single<S["fields"]>
  | Single<S["meta"]>
  | `_journal.${Single<S["journal"]>}`
  | ([S["otherMeta"]] extends [never] ? never : string & {}) extends infer K extends string
  ? K
  : never;

/** A line without the value groups under null. */
type OrNull<T> = Exclude<T, undefined> | (undefined extends T ? null : never);

type MetaValue<Meta, K> = Meta extends unknown ? (K extends keyof Meta ? Meta[K] : undefined) : never;

type KeyValue<S extends Shape, K, P, Unsure> = K extends "account"
  ? string
  : K extends keyof CurrencyField<S>
    ? S["currency"]
    : K extends `_journal.${infer Field extends keyof S["journal"] & string}`
      ? OrNull<S["journal"][Field]>
      : K extends P
        ? S["refs"][K & keyof S["refs"]] | null | (K extends Unsure ? KeyValue<S, K, never, never> : never)
        : K extends keyof S["fields"]
          ? OrNull<S["fields"][K]>
          : K extends KeysOf<S["meta"]>
            ? OrNull<MetaValue<S["meta"], K>>
            : unknown;

type Partly<Key, Unsure> = [Unsure] extends [never]
  ? Key
  : Flatten<Without<Key, Unsure> & Partial<Pick<Key, Unsure & keyof Key>>>;

/** `Every`, unless it is sure to be a fiscal period, and the ledger has no fiscal year. */
export type CheckedPeriod<S extends Shape, Every> = Lenient<
  Every | S["hasFiscalYear"],
  [S["hasFiscalYear"], Every | "fiscalYear", Extract<Every, undefined>] extends [
    false,
    "fiscalQuarter" | "fiscalYear",
    never,
  ]
    ? "a calendar period, since the ledger has no fiscalYearStart"
    : Every
>;

type Figures<S extends Shape> = { debit: S["amount"]; credit: S["amount"]; balance: S["amount"]; notes: number };

/** One row of `await book.balances(query, { by, every })`. */
export type GroupRow<S extends Shape, By, Every, P, Cumulative = false, UnsureBy = never, UnsureP = never> = [
  By,
  Every,
  P,
  Cumulative,
  UnsureBy,
  UnsureP,
] extends [unknown, unknown, unknown, unknown, unknown, unknown]
  ? IsWidest<S> extends true
    ? { key: Record<string, unknown>; period?: string } & Figures<S>
    : Flatten<
        { key: Partly<{ [K in By & string]: KeyValue<S, K, P, UnsureP> }, UnsureBy> } & ([Every] extends [undefined]
          ? unknown
          : undefined extends Every
            ? { period?: string }
            : { period: string }) &
          Present<
            Every extends "week" | "fiscalQuarter" | "fiscalYear" ? true : false,
            { start_date: Date; end_date: Date }
          > &
          Figures<S> &
          Present<Cumulative, { closing: S["amount"] }>
      >
  : never;
