import type { CoreJournal, CoreLine } from "./core.js";
import type { Flatten, RequiredKeys } from "./plain.js";
import type { Shape } from "./shape.js";

export type CurrencyField<S extends Shape> = [S["currency"]] extends [never] ? {} : { currency: S["currency"] };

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

export type Populatable<S extends Shape> = (keyof S["refs"] & string) | "_journal" | "_original_journal";

/** Populating leaves null for a document that is gone, or drops it from an array. */
type Filled<Id, Document> = Id extends readonly unknown[]
  ? Document[]
  : Id extends undefined
    ? undefined
    : Document | null;

export type PopulatedRow<S extends Shape, P> = [P] extends [never]
  ? Row<S>
  : Row<S> extends infer R
    ? {
        [K in keyof R]: K extends P
          ? Filled<R[K], K extends "_journal" | "_original_journal" ? JournalRow<S> : S["refs"][K & keyof S["refs"]]>
          : R[K];
      }
    : never;
