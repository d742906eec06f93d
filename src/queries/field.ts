// What a query needs to know of the field that one of its keys names.
import type { Home } from "../schemas/zod-outcome.js";
import type { Zod } from "../schemas/zod.js";

/** What zod declares at one key of a query. */
export interface ZodKey {
  home: Home;
  /** The key, for messages, and where it is stored. */
  key: string;
  path: string;
  /** The key's own schemas. There is none where anything goes. */
  schemas: Zod[];
  /** The schemas that one value in a query may be for: the key's own, and those of its items. */
  candidates: Zod[];
  arrays: string[];
}

export interface Field {
  /** Where it is stored. */
  path: string;
  /** The starts of `path` that hold arrays, and `path` itself if it does. */
  arrays: string[];
  /** Present for a meta key, and for a custom field that zod declares. */
  zod?: ZodKey | undefined;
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
