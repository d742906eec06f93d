/** One `T` for each member of a list: a tuple where the list is `as const`, and otherwise an array. */
export type OneForEach<List extends readonly unknown[], T> = List extends unknown[]
  ? T[]
  : { -readonly [Index in keyof List]: T };
