// The keys and rows of `book.balances`.
import type { Atom, Flatten, KeysOf, ValueAt } from "./plain.js";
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

type KeyValue<S extends Shape, K, P> = K extends "account"
  ? string
  : K extends keyof CurrencyField<S>
    ? S["currency"]
    : K extends `_journal.${infer Field extends keyof S["journal"] & string}`
      ? OrNull<S["journal"][Field]>
      : K extends P
        ? S["refs"][K & keyof S["refs"]] | null
        : K extends keyof S["fields"]
          ? OrNull<S["fields"][K]>
          : K extends KeysOf<S["meta"]>
            ? OrNull<MetaValue<S["meta"], K>>
            : unknown;

type Figures<S extends Shape> = { debit: S["amount"]; credit: S["amount"]; balance: S["amount"]; notes: number };

/** One row of `await book.balances(query, { by, every })`. */
export type GroupRow<S extends Shape, By, Every, P, Cumulative = false> = [By, Every, P, Cumulative] extends [
  unknown,
  unknown,
  unknown,
  unknown,
]
  ? IsWidest<S> extends true
    ? { key: Record<string, unknown>; period?: string } & Figures<S>
    : Flatten<
        { key: { [K in By & string]: KeyValue<S, K, P> } } & ([Every] extends [undefined]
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
