import type { CoreJournal, CoreLine } from "./core.js";
import type { Flatten, RequiredKeys } from "./plain.js";
import type { IsWidest, Shape } from "./shape.js";

export type CurrencyField<S extends Shape> = [S["currency"]] extends [never]
  ? {}
  : IsWidest<S> extends true
    ? {}
    : { currency: S["currency"] };

type StoredMeta<S extends Shape> = [S["otherMeta"]] extends [never]
  ? S["meta"]
  : keyof S["meta"] extends never
    ? Record<string, unknown>
    : Flatten<S["meta"] & Record<string, unknown>>;

/** A line has no `meta` at all where it would be empty. */
type MetaField<S extends Shape> = [RequiredKeys<S["meta"]>] extends [never]
  ? { meta?: StoredMeta<S> }
  : { meta: StoredMeta<S> };

export type Row<S extends Shape> = Flatten<
  Omit<CoreLine, "credit" | "debit" | "meta"> & { credit: S["amount"]; debit: S["amount"] } & CurrencyField<S> &
    S["fields"] &
    MetaField<S>
>;

export type JournalRow<S extends Shape> = Flatten<CoreJournal & S["journal"]>;

/** Written so that a compile error lists the names, and not the shape that they come from. */
export type Populatable<S extends Shape> = keyof S["refs"] | "_journal" | "_original_journal" extends infer P
  ? P & string
  : never;

/** Populating leaves null for a document that is gone, or drops it from an array. */
type Filled<Id, Document> = Id extends readonly unknown[]
  ? Document[]
  : Id extends undefined
    ? undefined
    : Document | null;

/** `T` with the paths `P` populated from `Refs`. `Above` is the path that leads to `T`. */
type FilledIn<T, P, Refs, Above extends string = ""> = T extends readonly (infer Item)[]
  ? FilledIn<Item, P, Refs, Above>[]
  : T extends object
    ? {
        [K in keyof T]: `${Above}${K & string}` extends infer Path extends string
          ? Path extends P
            ? Filled<T[K], Refs[Path & keyof Refs]>
            : [Extract<P, `${Path}.${string}`>] extends [never]
              ? T[K]
              : FilledIn<T[K], P, Refs, `${Path}.`>
          : never;
      }
    : T;

type Journals<S extends Shape> = Record<"_journal" | "_original_journal", JournalRow<S>>;

export type PopulatedRow<S extends Shape, P> = [P] extends [never]
  ? Row<S>
  : IsWidest<S> extends true
    ? Row<S>
    : FilledIn<
        Row<S>,
        P,
        { [K in P & string]: K extends keyof Journals<S> ? Journals<S>[K] : S["refs"][K & keyof S["refs"]] }
      >;
