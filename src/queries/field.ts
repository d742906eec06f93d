// What a query needs to know of the field that one of its keys names.

export interface Field {
  /** Where it is stored. */
  path: string;
  /** The starts of `path` that hold arrays, and `path` itself if it does. */
  arrays: string[];
  /** The values that the schema lists, as an enum does. */
  choices?: unknown[];
  /** Whether a day counts as one instant, as it does for `datetime`, which the ledger sets. */
  isExact?: boolean;
  /** The values that a write of `value` would store. That is one, unless the options of a union differ. */
  cast(value: unknown, use: Use): unknown[] | Promise<unknown[]>;
}

/**
 * What a value is cast for. A `"bound"` of a range is converted like any value, but need not be valid. So is a
 * `"trial"`, which the ledger makes for itself, and which must not warn.
 */
export type Use = "value" | "bound" | "trial";
