import { CODE, hasCode } from "../storage/failures.js";
import { UnknownOutcome } from "../storage/transaction.js";
import { CommitUnknownError, MediciError, notSaved } from "../values/errors/index.js";
import type { Request } from "./request.js";

/** A rival that commits a key or a lock while we run can show as a duplicate. The next attempt finds it. */
export function isLostRace(error: unknown): boolean {
  return hasCode(error, CODE.duplicateKey) && / index: (_id_|account_1_book_1) /.test(String(error));
}

/** The error for the caller, when the database transaction was ours. */
export function failureOf(request: Request, error: unknown): MediciError {
  if (error instanceof UnknownOutcome) return new CommitUnknownError(request.ids.map(String), { cause: error.cause });
  return error instanceof MediciError ? error : notSaved(error);
}
