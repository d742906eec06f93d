// A definition boils down to a shape: plain types alone, so that nothing of Mongoose's or zod's reaches a consumer's
// declarations, and each is worked out once however many calls use it.
import type { Types } from "mongoose";
import type { CoreJournal, CoreLine } from "./core.js";
import type { AnySchema, InputFields, RefOf, RowFields, SchemaFields } from "./definition.js";
import type { Flatten, IsAny, Known, Plain, PlainInput } from "./plain.js";

export interface LineShape {
  /** Custom fields as stored, and as given. */
  fields: object;
  input: object;
  /** Declared meta keys as stored, and as given. */
  meta: object;
  metaInput: object;
  /** The value of any other meta key; `never` if there may be none. */
  otherMeta: unknown;
  /** For each field that can be populated, the document that it refers to. */
  refs: object;
}

export interface JournalShape {
  journal: object;
  journalInput: object;
}

export interface BookShape {
  amount: number | string;
  /** `never` without currencies. */
  currency: string;
  /** The chart's patterns, or `string` without a chart. */
  account: string;
}

/** The resolved types of one ledger. Take it from a handle, as in `RowOf<typeof ledger>`, rather than write it out. */
export type Shape = LineShape & JournalShape & BookShape;

/** Recognises a zod 4 schema without loading zod's types. */
export interface MetaSchema {
  _zod: { input: unknown; output: unknown; def: { type: "object" } };
}

/** A Mongoose model. Its type's other members are costly to compare. */
export interface RefModel {
  castObject(value: never): unknown;
}

type Whole<S, Core> =
  IsAny<S> extends true
    ? {}
    : SchemaFields<S> extends infer F
      ? unknown extends F
        ? {}
        : Flatten<Omit<Known<F>, keyof Core>>
      : never;
type Stored<D, Core> = D extends AnySchema ? Whole<D, Core> : RowFields<Added<D, Core>>;
type Input<D, Core> = D extends AnySchema ? PlainInput<Whole<D, Core>> : InputFields<Added<D, Core>>;
type Added<D, Core> = keyof D & keyof Core extends never ? D : Omit<D, keyof Core>;

type Unknown = Flatten<{ _id: Types.ObjectId } & Record<string, unknown>>;

type Referred<Name, Refs> = Name extends keyof Refs
  ? Refs[Name] extends { castObject(value: never): infer Raw }
    ? IsAny<Raw> extends true
      ? Unknown
      : Flatten<Plain<Raw> & ("_id" extends keyof Raw ? unknown : { _id: Types.ObjectId })>
    : Unknown
  : Unknown;

/** A `Schema` instance has lost its `ref` names, so there any id may be one. */
type RefsOf<D, Refs> = D extends AnySchema
  ? Whole<D, CoreLine> extends infer F
    ? { [K in keyof F as NonNullable<F[K]> extends Types.ObjectId | Types.ObjectId[] ? K : never]-?: Unknown }
    : never
  : {
      -readonly [
        K in keyof D as K extends keyof CoreLine ? never : [RefOf<D[K]>] extends [never] ? never : K
      ]: Referred<RefOf<D[K]>, Refs>;
    };

type MetaSide<M, Side extends "input" | "output"> = M extends MetaSchema ? M["_zod"][Side] : Record<string, unknown>;

export type LinesFrom<D, M, Refs> = {
  fields: Stored<D, CoreLine>;
  input: Input<D, CoreLine>;
  meta: Plain<Known<MetaSide<M, "output">>>;
  metaInput: Flatten<Known<MetaSide<M, "input">>>;
  otherMeta: string extends keyof MetaSide<M, "input">
    ? MetaSide<M, "input">[string & keyof MetaSide<M, "input">]
    : never;
  refs: Flatten<RefsOf<D, Refs>>;
};

export type JournalFrom<D> = { journal: Stored<D, CoreJournal>; journalInput: Input<D, CoreJournal> };

export type BookFrom<Amounts, Currency, Account> = {
  amount: Amounts extends "string" ? string : number;
  currency: Currency;
  account: Account;
};

/** `S` with some of its parts replaced. */
export type With<S extends Shape, Parts> = {
  [K in keyof Shape]: K extends keyof Parts ? Parts[K] : S[K];
} extends infer Next extends Shape
  ? Next
  : never;

/** The shape of a ledger that declares nothing. */
export type DefaultShape = {
  fields: {};
  input: {};
  meta: {};
  metaInput: {};
  otherMeta: unknown;
  refs: {};
  journal: {};
  journalInput: {};
  amount: number;
  currency: never;
  account: string;
};

/** The shape behind `new Book<MyTransaction, MyJournal>()`. The default ledger may have been given any field. */
export type MediciShape<U, J> = Omit<DefaultShape, keyof JournalShape | "fields" | "input" | "refs"> & {
  fields: Omit<U, keyof CoreLine>;
  input: Partial<Omit<U, keyof CoreLine>>;
  refs: Record<string, Unknown>;
  journal: Omit<J, keyof CoreJournal>;
  journalInput: Partial<Omit<J, keyof CoreJournal>> & Record<string, unknown>;
};
