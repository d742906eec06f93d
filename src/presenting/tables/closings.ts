// What became of a closing, in words.
import type { StoredClosing } from "../../storage/documents.js";
import { dayAt } from "../../values/time/periods.js";
import type { Zone } from "../../values/time/zone.js";

const SEALS_UNCHECKED = "This list does not check the seals. Verifying the book does.";
const UNFINISHED =
  "An unfinished closing already refuses entries, but has no seal. Close that period again to finish it.";

export function closingStatus(zone: Zone, { seal, reopened }: StoredClosing): string {
  if (reopened) return `Reopened ${dayAt(zone, reopened.at)}: ${reopened.reason}`;
  return seal ? "Closed" : "Unfinished";
}

export function closingNotes(closings: readonly StoredClosing[]): string[] {
  const isUnfinished = closings.some(({ seal, reopened }) => !seal && !reopened);
  return [...(closings.length > 0 ? [SEALS_UNCHECKED] : []), ...(isUnfinished ? [UNFINISHED] : [])];
}
