// What became of a closing, in words.
import { closingsOf } from "../../rules/closings/closings.js";
import type { StoredClosing } from "../../storage/documents.js";
import { unlessForbidden } from "../../storage/failures.js";
import type { Store } from "../../storage/store.js";
import { plainView } from "../../storage/view.js";
import { dayAt } from "../../values/time/periods.js";
import type { Zone } from "../../values/time/zone.js";

const SEALS_UNCHECKED = "This list does not check the seals. Verifying the book does.";
const UNFINISHED =
  "An unfinished closing already refuses entries, but has no seal. Close that period again to finish it.";

export function closingStatus(zone: Zone, { seal, reopened }: StoredClosing): string {
  if (reopened) return `Reopened ${dayAt(zone, reopened.at)}: ${reopened.reason}`;
  return seal ? "Closed" : "Unfinished";
}

export function unfinishedNote(closings: readonly StoredClosing[]): string | false {
  return closings.some(({ seal, reopened }) => !seal && !reopened) && UNFINISHED;
}

export function closingNotes(closings: readonly StoredClosing[]): (string | false)[] {
  return [closings.length > 0 && SEALS_UNCHECKED, unfinishedNote(closings)];
}

/** The same note for an audit, which has no seal to check in such a period. */
export async function findUnfinished(store: Store, book: string): Promise<string | false> {
  // A role that was made for Medici's collections cannot read closings, and has made none.
  return unfinishedNote((await closingsOf(plainView(store, {}), book).catch(unlessForbidden)) ?? []);
}
