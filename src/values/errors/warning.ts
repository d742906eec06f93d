const warned = new WeakMap<object, Set<string>>();

/** Emits a process warning, once for each `owner` and `code`. */
export function warnOnce(owner: object, code: string, message: string): void {
  const codes = warned.get(owner) ?? new Set<string>();
  if (codes.has(code)) return;
  warned.set(owner, codes.add(code));
  process.emitWarning(message, { type: "TypedLedgerWarning", code: `TYPED_LEDGER_${code}` });
}
