// Counts a ledger's writes that have no session, from their call until they settle, and applies `maxWaiting`.
import { LedgerBusyError, warnOnce } from "../values/errors/index.js";
import type { LedgerState } from "./settings.js";

const WARN_ABOVE = 20_000;

export function counted<T>(state: LedgerState, write: () => Promise<T>): Promise<T> {
  const { maxWaiting } = state.blueprint;
  if (maxWaiting !== undefined && state.waiting >= maxWaiting) throw new LedgerBusyError(maxWaiting);
  if (maxWaiting === undefined && state.waiting >= WARN_ABOVE) {
    const message = `More than ${WARN_ABOVE} writes are waiting, and each takes memory. Give defineLedger a maxWaiting to refuse the excess.`;
    warnOnce(state, "BACKLOG", message);
  }
  state.waiting++;
  return write().finally(() => state.waiting--);
}
