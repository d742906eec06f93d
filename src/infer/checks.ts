// Checks an argument's keys. Unlike the compiler's own check, this also sees into a variable.
//
// A call infers `K`, the keys of its argument: of every branch, if that is a union. The parameter's type then has just
// those keys, which keeps an editor's hover short, and makes an error name its culprit first.
import type { Extras, ExtrasWithMeta, JournalsQuery, Others, PagedQuery, RowQuery, SumQuery } from "./arguments.js";
import type { CoreLine } from "./core.js";
import type { Atom, Explicit, Flatten, KeysOf, Omissible, RequiredKeys, ValueAt, Without } from "./plain.js";
import type { WithDocuments } from "./refs.js";
import type { Shape } from "./shape.js";

/** No value has this type. It carries a message into a compile error. */
export interface Refused<Message> {
  readonly "~refused": Message;
}

type Refusal<K> = Refused<K extends keyof CoreLine | "_seq" ? `'${K}' is a core field` : `Unknown key '${K & string}'`>;

/** `Valid` cut to the keys `K`. Of its other keys, those in `Loose` may hold `Other`, and the rest are refused. */
type Narrowed<Valid, K, Loose, Other> = Valid extends unknown
  ? Flatten<
      Pick<Valid, (K | RequiredKeys<Valid>) & keyof Valid> & {
        [Key in Exclude<K, keyof Valid> & string]?: Key extends Loose
          ? Key extends keyof CoreLine
            ? unknown
            : Other | undefined
          : Refusal<Key>;
      }
    >
  : never;

/**
 * The first two branches are never taken: they are what `K` and `Seen` are inferred from. `Seen` is 0 once the compiler
 * has looked at the argument, and `never` while an editor asks for completions. Then the type is `Whole`, as it is for
 * keys that the compiler cannot list. `Explicit` keeps it from working `Narrowed` out again for each key while it infers.
 */
type Checked<K extends PropertyKey, Seen, Valid, Loose, Other, Whole> = [K | 0] extends [null]
  ? { [Key in K]?: unknown }
  : [Seen | 0] extends [null]
    ? Seen & Whole
    : [Seen] extends [never]
      ? Whole
      : string extends K
        ? Whole
        : [Exclude<K & string, KeysOf<Valid> | Loose>] extends [never]
          ? Explicit<Narrowed<Valid, K, Loose, Other>>
          : { [Key in K]?: Key extends KeysOf<Valid> | Loose ? unknown : Refusal<Key> };

type IsOpen<S extends Shape> = [S["otherMeta"]] extends [never] ? false : true;

/** With open meta, a whole line's type passes, as Medici's `Partial<ITransaction>` must. The run time checks its values. */
type LooseExtras<K, S extends Shape> =
  | "timestamp"
  | (IsOpen<S> extends true
      ? "account_path" | "_journal" extends K
        ? K
        : Exclude<K, keyof CoreLine | "_seq">
      : never);

/** The shape that a call's arguments are checked against. The helper types, which programs also read, keep to ids. */
type Accepting<S extends Shape> = Omit<S, "input" | "journalInput"> & {
  input: WithDocuments<S["input"], S["refs"]>;
  journalInput: WithDocuments<S["journalInput"], S["journalRefs"]>;
} extends infer Wider extends Shape
  ? Wider
  : never;

type ValidExtras<K, S extends Shape> = "meta" extends K
  ? [RequiredKeys<S["metaInput"]>] extends [never]
    ? Extras<S>
    : Extras<S> | ExtrasWithMeta<S>
  : Extras<S>;

// Each exported type starts with a test that always holds. It keeps the type whole, and so named, in the declaration
// of a method that a consumer exports.
export type LineExtras<K extends PropertyKey, Seen, S extends Shape, Also> = [K] extends [unknown]
  ? | Checked<
        K,
        Seen,
        ValidExtras<K, Accepting<S>>,
        LooseExtras<K, S>,
        IsOpen<S> extends true ? S["otherMeta"] : unknown,
        Extras<S> & Explicit<Also>
      >
    | ([RequiredKeys<Extras<S>>] extends [never] ? null | undefined : never)
  : never;

type Containers<T> =
  KeysOf<T> extends infer K
    ? K extends string
      ? NonNullable<ValueAt<T, K>> extends Atom
        ? never
        : K
      : never
    : never;

/** A dot leads into a nested value, whose keys are checked at run time. */
type LooseFilters<K, S extends Shape> =
  IsOpen<S> extends true
    ? Exclude<K, `$${string}`>
    : "book" | `${Containers<S["fields"]> | Containers<S["meta"]> | "meta" | "account_path" | "_journal"}.${string}`;

interface Kinds<S extends Shape> {
  sum: SumQuery<S>;
  /** It may be left out, unless it has a currency to name. */
  report: SumQuery<S>;
  rows: RowQuery<S>;
  paged: PagedQuery<S>;
}

/** Whether a query may lack a currency that the ledger needs. `Given` has its keys, and says which are optional. */
type MayLackCurrency<Given, S extends Shape> = [S["currency"]] extends [never]
  ? false
  : "currency" extends keyof Given
    ? {} extends Pick<Given, "currency">
      ? true
      : false
    : false;

/** As in `Checked`, the branch with `keyof Given` is never taken, and is there to infer from. */
export type Query<
  K extends PropertyKey,
  Seen,
  S extends Shape,
  Kind extends keyof Kinds<S>,
  Also = unknown,
  Given = {},
> = [K | 0] extends [null]
  ? { [Key in keyof Given]: unknown }
  : MayLackCurrency<Given, S> extends true
    ? "a query with a currency: { ...query, currency }"
    : | Checked<
          K,
          Seen,
          Kinds<Accepting<S>>[Kind],
          LooseFilters<K, S>,
          unknown,
          Kinds<S>[Kind] & Others<S> & Explicit<Also>
        >
      | ([Kind, S["currency"]] extends ["report", never] ? null | undefined : never);

export type JournalQuery<K extends PropertyKey, Seen, S extends Shape> = [K] extends [unknown]
  ? Checked<K, Seen, JournalsQuery<Accepting<S>>, `${Containers<S["journal"]>}.${string}`, unknown, JournalsQuery<S>>
  : never;

export type JournalFields<X, S extends Shape> = WithDocuments<S["journalInput"], S["journalRefs"]> & {
  [K in keyof X]?: K extends keyof S["journalInput"] ? unknown : Refused<`Unknown key '${K & string}'`>;
};

/** Any of a journal's custom fields. An empty type would take every key. */
export type ReplacedFields<S extends Shape> = [keyof S["journalInput"]] extends [never]
  ? Record<string, Refused<"the journal has no custom fields">>
  : Omissible<WithDocuments<S["journalInput"], S["journalRefs"]>>;

/** Any of a line's extras but its currency. */
export type ReplacedExtras<S extends Shape> = [S] extends [unknown]
  ? Omissible<Without<Extras<Accepting<S>>, "currency">> &
      Others<S> & { currency?: Refused<"the new lines keep their currency"> }
  : never;

/** For a call that leaves an object out: `Otherwise` if it has no required `Keys`, else an error that names them. */
export type Needing<Keys, Otherwise> = [Keys] extends [never]
  ? Otherwise
  : Refused<`Missing required field '${Keys & string}'`>;
