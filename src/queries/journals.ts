// Conditions on a journal's fields.
import type { Layout } from "../schemas/layout.js";
import type { Fields } from "../values/plain.js";
import { parseCondition } from "./conditions.js";
import { resolveJournalKey } from "./keys.js";

export async function parseJournalCondition(layout: Layout, key: string, value: unknown): Promise<Fields> {
  // A journal that is not void has no such field.
  if (key === "voided" && value === false) return { voided: { $ne: true } };
  const journals = { calendar: layout.calendar, resolve: (each: string) => resolveJournalKey(layout, each) };
  return parseCondition(journals, key, journals.resolve(key), value);
}
