// From a chart's patterns to the accounts that may be named. Without a chart, `Pattern` is `string`.

type Expand<Pattern> = Pattern extends `${infer Head}*${infer Tail}`
  ? `${Head}${string}${Expand<Tail>}`
  : Pattern & string;

type Segments<Pattern> = Pattern extends `${infer Head}:${infer Tail}`
  ? [Expand<Head>, ...Segments<Tail>]
  : [Expand<Pattern>];

type Ancestors<Pattern, Above extends string = ""> = Pattern extends `${infer Head}:${infer Tail}`
  ? `${Above}${Head}` | Ancestors<Tail, `${Above}${Head}:`>
  : never;

/** An account to post to: its name, or its segments. */
export type PostedAccount<Pattern extends string> = string extends Pattern
  ? string | readonly string[]
  : Expand<Pattern> | Readonly<Segments<Pattern>>;

/** An account to ask about: a declared one, or an ancestor of one. */
export type QueriedAccount<Pattern extends string> = string extends Pattern
  ? string
  : Expand<Pattern | Ancestors<Pattern>>;
