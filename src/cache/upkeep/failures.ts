// Tells the app when upkeep fails. No call rejects for that, so the failure would otherwise show only as slow reads.
import type { BookSettings } from "../../schemas/layout.js";
import { CODE, hasCode, isOutage } from "../../storage/failures.js";
import type { Store } from "../../storage/store.js";
import { show, warnOnce } from "../../values/errors/index.js";
import { causeOf, publish } from "../../values/tracing.js";

/** A book's lines cannot be numbered, so it can have no totals. Whoever throws this has given a warning of its own. */
export class CannotNumber extends Error {
  constructor(override readonly name: "IndexesMissing" | "SeqRefused") {
    super("The lines cannot be numbered");
  }
}

export function warnOfRefusedSeq(store: Store): void {
  const message = `The validator of ${store.layout.collections.lines} refuses the field _seq, so balances are summed from every line. Allow _seq (a number) to make them fast.`;
  warnOnce(store, "SEQ_REFUSED", message);
}

/** Throws the error of a command that numbers lines, as `CannotNumber` if their validator has refused that. */
export function explainRefusal(store: Store, error: unknown): never {
  if (!hasCode(error, CODE.documentValidation)) throw error;
  warnOfRefusedSeq(store);
  throw new CannotNumber("SeqRefused");
}

/** Publishes an event for each failure, and warns once of each cause that will not pass by itself. */
export function reportFailure(store: Store, book: BookSettings, error: unknown): void {
  const cause = causeOf(error);
  publish({ kind: "upkeep-failed", book: book.name, cause });
  const wasDropped = hasCode(error, CODE.namespaceNotFound) || hasCode(error, CODE.databaseDropPending);
  if (error instanceof CannotNumber || isOutage(error) || wasDropped) return;
  const message = `The totals of book ${show(book.name)} in ${store.layout.collections.totals} could not be brought up to date: ${String(error)}. Answers are right, but may be slow. The ledger will try again.`;
  warnOnce(store, "UPKEEP_FAILED", message, cause);
}
