// From the caps in a chart to those that `available()` gives for an account.
import type { CapPeriod } from "../schemas/caps.js";
import type { Expand } from "./accounts.js";
import type { Flatten, KeysOf } from "./plain.js";
import type { Shape } from "./shape.js";

/** Takes anything, and lets the compiler infer its type as `T`. The first branch is never taken. */
export type Noting<T> = [T | 0] extends [null] ? T : unknown;

/** For each period that a rule's caps name: whether there is a cap in every currency. */
type Periods<Caps, Currency extends string> = {
  -readonly [Period in keyof Caps & CapPeriod]: [Caps[Period]] extends [
    | number
    | string
    | ([Currency] extends [never] ? never : string extends Currency ? never : Record<Currency, number | string>),
  ]
    ? true
    : false;
};

type PeriodsOf<Caps, Currency extends string> = Caps extends object ? Flatten<Periods<Caps, Currency>> : undefined;

/** The periods of each pattern of a chart that has caps. */
export type CapsOf<Chart, Currency extends string> = [Chart] extends [
  Record<string, { type: unknown; caps?: undefined }>,
]
  ? {}
  : Flatten<{
      -readonly [Pattern in keyof Chart as "caps" extends keyof Chart[Pattern] ? Pattern : never]: PeriodsOf<
        Chart[Pattern]["caps" & keyof Chart[Pattern]],
        Currency
      >;
    }>;

type MayBe<Name, Segment> = Segment extends "*" ? true : Segment extends Name ? true : false;

/** Whether an account may match a pattern. A `${string}` in the account is taken for one segment. */
type MayMatch<Account, Pattern> = Pattern extends `${infer Segment}:${infer Segments}`
  ? Account extends `${infer Name}:${infer Names}`
    ? MayBe<Name, Segment> extends true
      ? MayMatch<Names, Segments>
      : false
    : false
  : Account extends `${string}:${string}`
    ? false
    : MayBe<Account, Pattern>;

type RuleOf<Caps, Pattern> = Pattern extends keyof Caps ? Caps[Pattern] : undefined;

type Matching<Caps, Account, Pattern> = Pattern extends unknown
  ? MayMatch<Account, Pattern> extends true
    ? RuleOf<Caps, Pattern>
    : never
  : never;

/** The periods of each rule that may apply to an account, or `undefined` for one without caps. */
type Rules<Caps, Patterns, Account> = string extends Patterns | keyof Caps
  ? Caps[keyof Caps] | undefined
  : Account extends Patterns
    ? RuleOf<Caps, Account>
    : Matching<Caps, Account, keyof Caps | Extract<Patterns, Expand<keyof Caps>>> extends infer Found
      ? Found | ([Found] extends [never] ? undefined : Account extends Expand<keyof Caps> ? never : undefined)
      : never;

type Uses<Periods, Amount> = {
  [Period in KeysOf<Periods> as [Periods] extends [Record<Period, true>] ? Period : never]: CapUse<Amount>;
} & {
  [Period in KeysOf<Periods> as [Periods] extends [Record<Period, true>] ? never : Period]?: CapUse<Amount>;
};

type CapsPart<Found, Amount> = [Found] extends [undefined]
  ? unknown
  : undefined extends Found
    ? { caps?: Flatten<Uses<NonNullable<Found>, Amount>> }
    : { caps: Flatten<Uses<Found, Amount>> };

/** The periods that an account's own caps may have: those that its rule may name. */
export type CappedPeriods<S extends Shape, Account> = [keyof S["caps"]] extends [never]
  ? never
  : KeysOf<NonNullable<Account extends string ? Rules<S["caps"], S["account"], Account> : S["caps"][keyof S["caps"]]>>;

/** One cap in its current period, such as `caps.day` in the result of `available()`. */
export type CapUse<Amount> = { cap: Amount; used: Amount; left: Amount };

/** What `await book.available({ account })` resolves to. It has `caps` if the account's rule does. */
export type Available<S extends Shape, Account = string> = {
  posted: S["amount"];
  held: S["amount"];
  available: S["amount"];
} & ([keyof S["caps"]] extends [never] ? unknown : CapsPart<Rules<S["caps"], S["account"], Account>, S["amount"]>);
