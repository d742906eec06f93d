// What became of a closing, in words.
import { closingsOf } from "../../rules/closings/closings.js";
import type { StoredClosing } from "../../storage/documents.js";
import type { View } from "../../storage/view.js";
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
export async function findUnfinished(view: View, book: string): Promise<string | false> {
  return !view.store.unreadable.includes("closings") && unfinishedNote(await closingsOf(view, book));
}
