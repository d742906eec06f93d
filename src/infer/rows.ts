import type { Ignorable } from "../schemas/journal.js";
import type { CoreJournal, CoreLine } from "./core.js";
import type { Flatten, RequiredKeys } from "./plain.js";
import type { Segment } from "./refs.js";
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

type Core<Amount> = Omit<CoreLine, "credit" | "debit" | "meta"> & { credit: Amount; debit: Amount };

/** The fields that every line has. They have a name, so that an editor shows a row's own fields first and briefly. */
export type CoreRow<Amount> = { [K in keyof Core<Amount>]: Core<Amount>[K] };
export type CoreHeldRow<Amount> = { [K in keyof Core<Amount> as Exclude<K, "_id" | "_journal">]: Core<Amount>[K] };

type OwnFields<S extends Shape> = Flatten<CurrencyField<S> & S["fields"] & MetaField<S>>;

/** The test always holds. It keeps an editor from showing this type's name, with the whole shape, for its members. */
export type Row<S extends Shape> = [S] extends [unknown] ? OwnFields<S> & CoreRow<S["amount"]> : never;

/** A line that is not stored yet, as a hold has it. */
export type HeldRow<S extends Shape> = [S] extends [unknown] ? OwnFields<S> & CoreHeldRow<S["amount"]> : never;

/** The limits that a list in `ignoreLimits` let an entry past. An app may have a field of that name instead. */
type Ignored<Fields> = "_ignored" extends keyof Fields ? unknown : { _ignored?: Ignorable[] };

export type JournalRow<S extends Shape> = Flatten<CoreJournal & S["journal"] & Ignored<S["journal"]>>;

/** Written so that a compile error lists the names, and not the shape that they come from. */
export type Populatable<S extends Shape> = keyof S["refs"] | "_journal" | "_original_journal" extends infer P
  ? P & string
  : never;

/** The same for a read that returns journals, whose own refs it can fill in too. */
export type PopulatableWithJournal<S extends Shape> = Populatable<S> | keyof S["journalRefs"] extends infer P
  ? P & string
  : never;

/** Populating leaves null for a document that is gone, or drops it from an array. */
type Filled<Id, Document> = Id extends readonly unknown[]
  ? Document[]
  : Id extends undefined | null
    ? Id
    : string extends keyof Id
      ? Record<string, Filled<Id[string & keyof Id], Document>>
      : Document | null;

/** `T` with the paths `P` populated from `Refs`. Those in `Unsure` may be left as they are. `Above` is the path that leads to `T`. */
type FilledIn<T, P, Refs, Unsure, Above extends string = ""> = T extends readonly (infer Item)[]
  ? FilledIn<Item, P, Refs, Unsure, Above>[]
  : T extends object
    ? {
        [K in keyof T]: `${Above}${Segment<K>}` extends infer Path extends string
          ? Path extends P
            ? Filled<T[K], Refs[Path & keyof Refs]> | (Path extends Unsure ? T[K] : never)
            : [Extract<P, `${Path}.${string}`>] extends [never]
              ? T[K]
              : FilledIn<T[K], P, Refs, Unsure, `${Path}.`>
          : never;
      }
    : T;

type Journals<S extends Shape> = Record<"_journal" | "_original_journal", JournalRow<S>>;

export type PopulatedRow<S extends Shape, P, Unsure = never> = [P] extends [never]
  ? Row<S>
  : IsWidest<S> extends true
    ? Row<S>
    : FilledIn<
        Row<S>,
        P,
        { [K in P & string]: K extends keyof Journals<S> ? Journals<S>[K] : S["refs"][K & keyof S["refs"]] },
        Unsure
      >;

export type PopulatedJournal<S extends Shape, P, Unsure = never> =
  IsWidest<S> extends true
    ? JournalRow<S>
    : [P & keyof S["journalRefs"]] extends [never]
      ? JournalRow<S>
      : FilledIn<JournalRow<S>, P & keyof S["journalRefs"], S["journalRefs"], Unsure>;
