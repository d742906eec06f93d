// The options `populate` and `by` list names. A list that is chosen at run time, as in `flag ? ["_person"] : []`, may
// lack some of the names in its type.

/** Is `{}`. The branch with `Hint` is never taken, but the compiler infers by it. */
type Hinting<Given, Hint> = [Given | 0] extends [null] ? Hint : {};

/** Adds nothing to the type of some options. `Given` is inferred as their type, with a tuple for each list that is written in the call. */
export type Listing<Given> = Hinting<Given, Given> &
  Hinting<Given, readonly [] | Record<"populate" | "by", readonly []>>;

/** Those `Names` that may be missing from the option `Key`. `Given` is the options, or else the list itself. */
export type UnsureIn<Given, Key extends string, Names> = [Names] extends [never]
  ? never
  : unknown extends Given
    ? never
    : Lacking<
        Given extends readonly unknown[]
          ? Given
          : Given[Key & keyof Given] | (Key extends keyof Given ? never : undefined),
        Names
      >;

/** A plain array counts as having all of its names. */
type Lacking<List, Names, All = List> = true extends (
  All extends { length: infer Length } ? (number extends Length ? true : never) : never
)
  ? never
  : List extends readonly unknown[]
    ? Exclude<Names, { [Index in keyof List]: OnlyOne<List[Index]> }[number]>
    : Names;

/** `T` if it is one name, and not a choice of several. */
type OnlyOne<T, All = T> = T extends unknown ? ([All] extends [T] ? T : never) : never;
