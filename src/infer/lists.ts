// The options `populate` and `by` list names. A list that is chosen at run time, as in `flag ? ["_person"] : []`, may
// lack some of the names in its type.
import type { Lenient } from "./faults.js";

/** Is `{}`. The branch with `Hint` is never taken, but the compiler infers by it. */
type Hinting<List, Hint> = Lenient<List, [List | 0] extends [null] ? Hint : {}>;

/** Adds nothing to the type of some options. `List` is inferred as the option `Key`, and is a tuple if it is written in the call. */
export type Listing<Key extends string, List> = Hinting<List, Record<Key, List>> &
  Hinting<List, Record<Key, readonly []>>;

/** The same for a list that is given in place of the options. */
export type BareListing<List> = Hinting<List, List> & Hinting<List, readonly []>;

/** Those `Names` that may be missing from a list. A plain array, or a list with a type parameter, counts as having them all. */
export type UnsureIn<List, Names> = unknown extends List
  ? never
  : true extends IsPlain<List>
    ? never
    : Lacking<List, Names>;

type IsPlain<List> = List extends readonly []
  ? never
  : List extends readonly Lenient<List[number & keyof List], never>[]
    ? true
    : List extends { length: infer Length }
      ? number extends Length
        ? true
        : never
      : never;

type Lacking<List, Names> = List extends readonly unknown[]
  ? Exclude<Names, { [Index in keyof List]: OnlyOne<List[Index]> }[number]>
  : Names;

/** `T` if it is one name, and not a choice of several. */
type OnlyOne<T, All = T> = T extends unknown ? ([All] extends [T] ? T : never) : never;
