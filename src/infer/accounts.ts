// From a chart's patterns to the accounts that may be named. Without a chart, `Pattern` is `string`.

import type { Types } from "mongoose";

export type AnySegment = string | number | Types.ObjectId;

/** The names that match. */
export type Expand<Pattern> = Pattern extends `${infer Head}*${infer Tail}`
  ? `${Head}${string}${Expand<Tail>}`
  : Pattern & string;

type Segment<Pattern> = Pattern extends "*" ? AnySegment : Pattern;

type Segments<Pattern> = Pattern extends `${infer Head}:${infer Tail}`
  ? [Segment<Head>, ...Segments<Tail>]
  : [Segment<Pattern>];

type Ancestors<Pattern, Above extends string = ""> = Pattern extends `${infer Head}:${infer Tail}`
  ? `${Above}${Head}` | Ancestors<Tail, `${Above}${Head}:`>
  : never;

/** An account to post to: its name, or its segments. */
export type PostedAccount<Pattern extends string> = string extends Pattern
  ? AnyAccount
  : Expand<Pattern> | Readonly<Segments<Pattern>>;

export type AnyAccount = string | readonly AnySegment[];

/** An account to ask about: a declared one, or an ancestor of one. */
export type QueriedAccount<Pattern extends string> = string extends Pattern
  ? string
  : Expand<Pattern | Ancestors<Pattern>>;

/** A declared pattern, or an ancestor of one. */
export type PatternIn<Pattern extends string> = string extends Pattern
  ? string
  : Pattern | Ancestors<Pattern> extends infer Each extends string
    ? Each
    : never;

/** What can stand for a `*` in a pattern. */
export type AccountId = string | number | bigint | Types.ObjectId;

/** One id for each `*`. */
export type IdsFor<Pattern> = string extends Pattern
  ? AccountId[]
  : Pattern extends `${string}*${infer Tail}`
    ? [AccountId, ...IdsFor<Tail>]
    : [];
