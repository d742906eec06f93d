// Medici stored an id as text where it was given as text, and so did earlier releases under `flattenObjectIds`.
// So a condition on an id in a custom field also matches its text.
import { CORE_JOURNAL_KEYS } from "../schemas/journal.js";
import { CORE_LINE_KEYS } from "../schemas/transaction.js";
import type { Selection } from "../storage/selection.js";
import { isId } from "../values/ids.js";
import { type Fields, isPlainObject } from "../values/plain.js";

const UUID_SUBTYPE = 4;

function textOf(value: unknown): string | undefined {
  if (isId(value)) return value.toHexString();
  const binary = value as { sub_type?: number; toUUID?(): unknown } | null;
  return binary?.sub_type === UUID_SUBTYPE ? String(binary.toUUID!()) : undefined;
}

function widened(condition: unknown): unknown {
  if (Array.isArray(condition)) return condition.map(widened);
  if (!isPlainObject(condition)) return condition;
  const entries = Object.entries(condition).map(([key, operand]) => {
    if (key !== "$in" && key !== "$nin") return [key, key === "$all" ? operand : widened(operand)];
    const values = operand as unknown[];
    return [key, [...new Set([...values, ...values.flatMap((value) => textOf(value) ?? [])])]];
  });
  return Object.fromEntries(entries);
}

function widenedIfCustom(filter: Fields): Fields {
  const top = Object.keys(filter)[0]?.split(".")[0] ?? "_id";
  return CORE_LINE_KEYS.has(top) || CORE_JOURNAL_KEYS.has(top) ? filter : (widened(filter) as Fields);
}

/** The selection keeps the original query in `asked`, which page cursors are made from. */
export function withIdsAsText(asked: Selection): Selection {
  if (asked.where.length === 0 && !asked.ofJournal) return asked;
  return { ...asked, where: asked.where.map(widenedIfCustom), ofJournal: asked.ofJournal?.map(widenedIfCustom), asked };
}
