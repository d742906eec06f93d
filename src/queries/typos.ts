// If `meta` allows any key, a misspelt key in a query is taken for a meta key, and the sum is 0. The key may also be a
// real one, so this only warns.
import { QUERY_WORDS } from "../schemas/definition.js";
import type { Layout } from "../schemas/layout.js";
import { CORE_LINE_KEYS } from "../schemas/transaction.js";
import { show, warnOnce } from "../values/errors/index.js";
import { probablyMeant } from "../values/spelling.js";

const PAGING = "perPage and page in a query for ledger(), or limit in the options of page()";
const BORROWED = new Map([
  ...["limit", "skip", "offset", "pageSize", "perPage", "page"].map((key) => [key, PAGING] as const),
  ...["sort", "order_by", "orderBy"].map((key) => [key, "order in the options of page()"] as const),
  ...["date", "fromDate", "toDate"].map((key) => [key, "start_date or end_date"] as const),
  ...["session", "populate"].map((key) => [key, `${key} in the options`] as const),
]);

export function warnIfTypo(layout: Layout, key: string): void {
  const { meta, lineFields, journalFields, money } = layout;
  if (meta.declaredKeys.includes(key)) return;
  const known = [...QUERY_WORDS, ...lineFields.keys, ...meta.declaredKeys, ...CORE_LINE_KEYS];
  const meant = journalFields.keys.has(key)
    ? `the journal's field, as in { _journal: { ${key}: … } }`
    : (BORROWED.get(key) ?? probablyMeant(key, money.currencies ? [...known, "currency"] : known));
  if (!meant) return;
  const message = `The query key ${show(key)} is taken for a meta key. Did you mean ${meant}? If it is one, write it inside { meta: { … } }.`;
  warnOnce(layout, "QUERY_KEY", message, key);
}
