// A definition boils down to a shape: plain types alone, so that nothing of Mongoose's or zod's reaches a consumer's
// declarations, and each is worked out once however many calls use it.
import type { CoreJournal, CoreLine } from "./core.js";
import type { AnySchema, InputFields, IsVague, RowFields, SchemaFields, SchemaInput } from "./definition.js";
import type {
  Flatten,
  IncludesUndefined,
  IsAny,
  IsUnknown,
  Known,
  Omissible,
  OptionalAt,
  Plain,
  PlainGiven,
  Same,
  Under,
} from "./plain.js";
import type { DeclaredRefs, PossibleRefs, UnknownDocument } from "./refs.js";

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
  journalRefs: object;
}

export interface BookShape {
  amount: number | string;
  /** `never` without currencies. */
  currency: string;
  /** The chart's patterns, or `string` without a chart. */
  account: string;
  /** For each pattern that has caps, their periods. */
  caps: object;
  hasFiscalYear: boolean;
}

/** The resolved types of one ledger. Take it from a handle, as in `RowOf<typeof ledger>`, rather than write it out. */
export type Shape = LineShape & JournalShape & BookShape;

/** Recognises a zod 4 schema without loading zod's types. */
export interface MetaSchema {
  _zod: {
    input: unknown;
    output: unknown;
    def: { type: "object" | "union" | "intersection" | "readonly" | "optional" };
  };
}

type Whole<S, Core> =
  IsAny<S> extends true
    ? {}
    : SchemaFields<S> extends infer F
      ? IsUnknown<F> extends true
        ? {}
        : Flatten<Omit<Known<F>, keyof Core>>
      : never;
type Stored<D, Core> = D extends AnySchema
  ? Whole<D, Core>
  : IsVague<D> extends true
    ? Unknown<D>
    : RowFields<Added<D, Core>>;
type Input<D, Core> = D extends AnySchema
  ? SchemaInput<D, Whole<D, Core>>
  : IsVague<D> extends true
    ? Unknown<D>
    : InputFields<Added<D, Core>>;
type Unknown<D> = string extends keyof D ? Record<string, unknown> : { [K in keyof D]?: unknown };
type Added<D, Core> = keyof D & keyof Core extends never ? D : Omit<D, keyof Core>;

type RefsOf<D, Core, Refs> = Flatten<
  D extends AnySchema
    ? PossibleRefs<Whole<D, Core>>
    : IsVague<D> extends true
      ? Record<keyof D & string, UnknownDocument>
      : DeclaredRefs<Added<D, Core>, Refs>
>;

/** Where `meta` is refused, the compiler goes on with `MetaSchema` itself. That counts as open, so one error is all. */
type MetaSide<M, Side extends "input" | "output"> = [M] extends [undefined]
  ? Record<string, unknown>
  : M extends MetaSchema
    ? IsUnknown<M["_zod"][Side]> extends true
      ? Record<string, unknown>
      : DeclaredSide<M, Side>
    : Record<string, unknown>;

type DeclaredSide<M, Side extends "input" | "output"> = M extends MetaSchema
  ? IncludesUndefined<M["_zod"][Side]> extends true
    ? OrNone<NonNullable<M["_zod"][Side]>, Side>
    : M["_zod"][Side]
  : never;

/** With an optional schema, a line has all of its required keys or no key at all. */
type OrNone<T, Side> = Side extends "input" ? T | Record<never, never> : Partial<T>;

/** A key whose value is `undefined` is not stored. */
type Vanishing<T> = {
  [K in keyof T]-?: IncludesUndefined<T[K]> extends true ? ({} extends Pick<T, K> ? never : K) : never;
}[keyof T];
type StoredMeta<T, Later> = T extends unknown ? OptionalAt<T, Later | Vanishing<T>> : never;

type LinesFrom<D, M, Refs, Later> = {
  fields: OptionalAt<Stored<D, CoreLine>, Later>;
  input: Input<D, CoreLine>;
  meta: StoredMeta<Plain<Known<MetaSide<M, "output">>>, Later>;
  metaInput: PlainGiven<Known<MetaSide<M, "input">>>;
  otherMeta: string extends keyof MetaSide<M, "input">
    ? MetaSide<M, "input">[string & keyof MetaSide<M, "input">]
    : never;
  refs: RefsOf<D, CoreLine, Refs>;
};

type JournalFrom<D, Refs, Later> = {
  journal: OptionalAt<Stored<D, CoreJournal>, Later>;
  journalInput: Input<D, CoreJournal>;
  journalRefs: RefsOf<D, CoreJournal, Refs>;
};

type BookFrom<Amounts, Currency, Account, YearStart, Caps> = {
  hasFiscalYear: IncludesUndefined<YearStart> extends true ? false : true;
  amount: Amounts extends "string" ? string : number;
  currency: Currency;
  account: Account;
  caps: Caps;
};

/** The part `K` of a shape, where nothing else is said of it. */
type Usual<K, Fields, Meta> = K extends "input"
  ? Fields
  : K extends "metaInput"
    ? Meta
    : K extends "otherMeta"
      ? never
      : DefaultShape[K & keyof DefaultShape];

type PartOf<K extends keyof Shape, Fields, Meta, Rest> = (
  K extends keyof Rest ? Rest[K] : Usual<K, Fields, Meta>
) extends infer Part extends Shape[K]
  ? Part
  : never;

/**
 * A shape in the short form that an editor shows: the custom fields, the meta keys, and those other parts that are
 * not the usual ones.
 */
export interface Declared<Fields extends object, Meta extends object, Rest> {
  fields: Fields;
  meta: Meta;
  input: PartOf<"input", Fields, Meta, Rest>;
  metaInput: PartOf<"metaInput", Fields, Meta, Rest>;
  otherMeta: PartOf<"otherMeta", Fields, Meta, Rest>;
  refs: PartOf<"refs", Fields, Meta, Rest>;
  journal: PartOf<"journal", Fields, Meta, Rest>;
  journalInput: PartOf<"journalInput", Fields, Meta, Rest>;
  journalRefs: PartOf<"journalRefs", Fields, Meta, Rest>;
  amount: PartOf<"amount", Fields, Meta, Rest>;
  currency: PartOf<"currency", Fields, Meta, Rest>;
  account: PartOf<"account", Fields, Meta, Rest>;
  caps: PartOf<"caps", Fields, Meta, Rest>;
  hasFiscalYear: PartOf<"hasFiscalYear", Fields, Meta, Rest>;
}

type Unusual<S extends Shape> = Flatten<{
  [
    K in Exclude<keyof Shape, "fields" | "meta"> as Same<S[K], Usual<K, S["fields"], S["meta"]>> extends true
      ? never
      : K
  ]: S[K];
}>;

/** `S` with some of its parts replaced. */
type With<S extends Shape, Parts> = {
  [K in keyof Shape]: K extends keyof Parts ? Parts[K] : S[K];
} extends infer Next extends Shape
  ? Declared<Next["fields"], Next["meta"], Unusual<Next>>
  : never;

// Each of these stays whole while an argument is a type parameter, so that a generic function's result has a name.
/** The shape that `defineLedger` gives. */
export type Defined<
  Lines,
  Journals,
  Meta,
  Refs,
  Amounts,
  Currency,
  Account,
  YearStart = undefined,
  Later = never,
  Caps = {},
> = [Lines, Journals, Meta, Refs, Amounts, Currency, Account, YearStart, Later, Caps] extends [
  unknown,
  unknown,
  unknown,
  unknown,
  unknown,
  unknown,
  unknown,
  unknown,
  unknown,
  unknown,
]
  ? With<
      DefaultShape,
      LinesFrom<Lines, Meta, Refs, Later> &
        JournalFrom<Journals, Refs, Under<Later, "_journal">> &
        BookFrom<Amounts, Currency, Account, YearStart, Caps>
    >
  : never;

/** The shapes that the two setters give. */
export type WithLines<S extends Shape, Lines, Meta, Refs = {}, Later = never> = [S, Lines, Meta, Refs, Later] extends [
  unknown,
  unknown,
  unknown,
  unknown,
  unknown,
]
  ? With<S, LinesFrom<Lines, Meta, Refs, Later>>
  : never;
export type WithJournal<S extends Shape, Journals, Refs = {}, Later = never> = [S, Journals, Refs, Later] extends [
  unknown,
  unknown,
  unknown,
  unknown,
]
  ? With<S, JournalFrom<Journals, Refs, Later | Under<Later, "_journal">>>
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
  journalRefs: {};
  amount: number;
  currency: never;
  account: string;
  caps: {};
  hasFiscalYear: false;
};

/** The shape behind `new Book<MyTransaction, MyJournal>()`. The default ledger may have been given any field. */
export type MediciShape<U, J> = Omit<DefaultShape, keyof JournalShape | "fields" | "input" | "refs"> & {
  fields: Omit<U, keyof CoreLine>;
  input: Omissible<Omit<U, keyof CoreLine>>;
  refs: Record<string, UnknownDocument>;
  journal: Omit<J, keyof CoreJournal>;
  journalInput: Partial<Omit<J, keyof CoreJournal>> & Record<string, unknown>;
  journalRefs: {};
};

/** The shape that every ledger fits. The library is written against it, and only the step to the user's own is a cast. */
export type WidestShape = {
  fields: Record<string, unknown>;
  input: Record<string, unknown>;
  meta: {};
  metaInput: {};
  otherMeta: unknown;
  refs: Record<string, UnknownDocument>;
  journal: Record<string, unknown>;
  journalInput: Record<string, unknown>;
  journalRefs: Record<string, UnknownDocument>;
  amount: number | string;
  currency: string;
  account: string;
  caps: {};
  hasFiscalYear: boolean;
};

export type IsWidest<S extends Shape> = S["amount"] extends string ? false : S["amount"] extends number ? false : true;
