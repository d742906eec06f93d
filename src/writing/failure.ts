import { CODE, hasCode, isTransient } from "../storage/failures.js";
import { UnknownOutcome } from "../storage/transaction.js";
import { CommitUnknownError, MediciError, notSaved } from "../values/errors/index.js";
import type { Request } from "./request.js";

/** Whether to run a database transaction of our own again. */
export function isRetryable(error: unknown, failures: number): boolean {
  // A rival that commits a key or a lock while we run can show as a duplicate. The next attempt finds it.
  const lostRace = hasCode(error, CODE.duplicateKey) && / index: (_id_|account_1_book_1) /.test(String(error));
  return isTransient(error) || (lostRace && failures < 3);
}

/** The error for the caller, when the database transaction was ours. */
export function failureOf(request: Request, error: unknown): MediciError {
  if (error instanceof UnknownOutcome) return new CommitUnknownError(request.ids.map(String), { cause: error.cause });
  return error instanceof MediciError ? error : notSaved(error);
}
