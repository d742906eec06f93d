import type { KeyForm } from "../../schemas/key-form.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { type Fields, isPlainObject } from "../../values/plain.js";
import type { CheckedDraft, GivenEntry } from "./draft.js";

/** What was given, with each value as it was cast. Defaults, such as a fresh id or date, differ between repeats. */
export function asCast(given: unknown, cast: unknown): unknown {
  if (Array.isArray(given) && Array.isArray(cast) && given.length === cast.length) {
    return given.map((item, index) => asCast(item, cast[index]));
  }
  if (Array.isArray(cast) && cast.length === 1 && isPlainObject(given)) return [asCast(given, cast[0])];
  if (!isPlainObject(given) || !isPlainObject(cast)) return cast;
  return Object.fromEntries(
    Object.entries(given).map(([key, value]) => [key, Object.hasOwn(cast, key) ? asCast(value, cast[key]) : value]),
  );
}

function keyedFields({ fields }: KeyForm, stored: Fields): Fields {
  const flattened = fields?.get(stored);
  if (!flattened) return stored;
  try {
    return { ...stored, ...flattened() };
  } catch {
    // A flattened decimal cannot be stored, and nor can all that zod takes, so no earlier release has made a key of this entry.
    return stored;
  }
}

/** What makes two entries the same to an idempotency key. Stored keys hold its digest, so it must never change. */
export function contentOf(entry: GivenEntry, { keyForm, ...draft }: CheckedDraft): unknown[] {
  const { book, memo, datetime } = entry.journal;
  const lines = entry.lines.map((given, index) => {
    const line = draft.lines[index]!;
    const amount = String(Decimal.fromStored(given.amount));
    // A currency is content whether the ledger declares it or keeps it as a custom field.
    const custom = given.currency === undefined ? given.custom : { ...given.custom, currency: given.currency };
    const fields = asCast(custom, keyedFields(keyForm, line));
    const content = [given.side, line.accounts, amount, line.memo, fields, asCast(given.meta, line.meta ?? {})];
    // A draw's lines have the amounts of the call here, and not those that it resolves to.
    return given.draw ? [...content, given.draw.kind, given.draw.position] : content;
  });
  return [
    book,
    memo,
    entry.dated ? datetime.getTime() : null,
    entry.original?.toHexString() ?? null,
    asCast(entry.custom, keyedFields(keyForm, draft.journal)),
    lines,
  ];
}
