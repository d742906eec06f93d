import { publish } from "../tracing.js";

const warned = new WeakMap<object, Set<string>>();

/** Details can come from outside, as the keys of a query do, so there is an end to them. */
const MOST_WARNINGS = 200;

/** Emits a process warning, once for each `owner`, `code` and `detail`. */
export function warnOnce(owner: object, code: string, message: string, detail: string = ""): void {
  const seen = warned.get(owner) ?? new Set<string>();
  if (seen.has(`${code} ${detail}`) || (detail !== "" && seen.size >= MOST_WARNINGS)) return;
  warned.set(owner, seen.add(`${code} ${detail}`));
  publish({ kind: "warning", code: `TYPED_LEDGER_${code}` });
  process.emitWarning(message, { type: "TypedLedgerWarning", code: `TYPED_LEDGER_${code}` });
}
