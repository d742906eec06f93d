// Says which field a query key names.
import { CORE_JOURNAL_KEYS } from "../schemas/journal.js";
import type { Layout } from "../schemas/layout.js";
import { CORE_LINE_KEYS } from "../schemas/transaction.js";
import { readAmount } from "../values/amounts/money.js";
import { toDecimal128 } from "../values/amounts/server.js";
import { InvalidInputError } from "../values/errors/index.js";
import { checkKey } from "../values/storable.js";
import type { Field } from "./field.js";
import { schemaField } from "./schema-field.js";
import { warnIfTypo } from "./typos.js";
import { metaKey, zodField } from "./zod-field.js";

function amountField({ money }: Layout, path: string): Field {
  const cast = (value: unknown): unknown[] => {
    const amount = readAmount(value);
    if (!amount.readable) throw new InvalidInputError(path, value, "it is no amount");
    return [money.asText ? toDecimal128(amount) : Number(value)];
  };
  return { path, arrays: [], cast };
}

/** The ledger's own dates are read as an entry's date is. */
function ownDateField({ calendar }: Layout, path: string): Field {
  return { path, arrays: [], isExact: true, cast: (value) => [calendar.parse(path, value)] };
}

/** A dot leads into a nested value, as no key with a dot can be written. */
function topOf(key: string): string {
  const segments = key.split(".");
  if (segments.includes("") || segments.includes("_seq")) throw new InvalidInputError("key", key, "it names no field");
  segments.forEach(checkKey);
  return segments[0]!;
}

export function resolveJournalKey(layout: Layout, key: string): Field {
  const path = layout.journalFields.pathOf(key);
  if (path === "datetime") return ownDateField(layout, path);
  const top = topOf(path);
  if (top === "book" || top === "_refunds" || !(CORE_JOURNAL_KEYS.has(top) || layout.journalFields.keys.has(top)))
    throw new InvalidInputError("key", key, "it is no field of the journal");
  return schemaField(layout, layout.tables.journals, path);
}

export function resolveKey(layout: Layout, given: string): Field {
  const key = layout.lineFields.pathOf(given);
  const top = topOf(key);
  if (top === "meta") return zodField(layout, metaKey(layout, key.slice("meta.".length)));
  if (key === "credit" || key === "debit") return amountField(layout, key);
  if (key === "datetime" || key === "timestamp") return ownDateField(layout, key);
  if (CORE_LINE_KEYS.has(top) || layout.lineFields.keys.has(top)) return schemaField(layout, layout.tables.lines, key);
  const field = zodField(layout, metaKey(layout, key));
  warnIfTypo(layout, top);
  return field;
}
