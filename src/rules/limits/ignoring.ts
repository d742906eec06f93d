// The option `ignoreLimits`, and the record of the limits that it let a write past.
import { IGNORABLE, type Ignorable } from "../../schemas/journal.js";
import type { Layout } from "../../schemas/layout.js";
import { DefinitionError, InvalidInputError } from "../../values/errors/index.js";
import type { Fields } from "../../values/plain.js";

export interface Ignoring {
  limits: readonly Ignorable[];
  /** Whether the limits that are passed are stored as `_ignored`. That is so for a list, and not for `true`. */
  isRecorded: boolean;
}

export const NOTHING_IGNORED: Ignoring = { limits: [], isRecorded: false };

function isAppsField({ journalFields }: Layout): boolean {
  return journalFields.keys.has("_ignored");
}

export function parseIgnoring(layout: Layout, given: unknown): Ignoring {
  if (given === undefined || given === false) return NOTHING_IGNORED;
  if (given === true) return { limits: IGNORABLE, isRecorded: false };
  const expected = 'expected true, false, or a list of "min", "max", "frozen" and "caps"';
  if (!Array.isArray(given)) throw new InvalidInputError("ignoreLimits", given, expected);
  for (const name of given) if (!IGNORABLE.includes(name)) throw new InvalidInputError("ignoreLimits", name, expected);
  if (isAppsField(layout))
    throw new DefinitionError("journal field", "_ignored", "needs another name for ignoreLimits to take a list");
  return { limits: [...given], isRecorded: true };
}

/** The value of `_ignored` for some limits that were passed. */
export function ignoredOf(passed: readonly Ignorable[]): Ignorable[] {
  return IGNORABLE.filter((limit) => passed.includes(limit));
}

/** The limits that a stored journal has passed. */
export function ignoredIn(layout: Layout, { _ignored }: Fields): Ignorable[] {
  return Array.isArray(_ignored) && !isAppsField(layout) ? ignoredOf(_ignored) : [];
}

/** A journal without its record of passed limits, which is true of no other entry. */
export function withoutIgnored<T extends Fields>(layout: Layout, journal: T): T {
  const { _ignored, ...rest } = journal;
  return isAppsField(layout) ? journal : (rest as T);
}
