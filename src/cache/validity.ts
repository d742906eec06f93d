// Decides whether a stored sum may be used. It may if all three of these hold:
//
// 1. It is current: it is of this epoch, and no edit has been recorded since it was checked.
// 2. The book's lines have not been wiped or restored.
// 3. A recent search of the server's history has found no edit that is not on record.
//
// A checkpoint may be used only beside totals that may. It must also be young, and its filter must name no edited field.
import type { BookSettings } from "../schemas/layout.js";
import { pathsIn, type Selection } from "../storage/selection.js";
import { routedTo } from "../storage/shards/book-ranges.js";
import type { Store } from "../storage/store.js";
import { type Found, type Parts, readTogether } from "../storage/together.js";
import type { View } from "../storage/view.js";
import { monitorOf } from "./edits/monitor.js";
import { editedFields, isSameStamp, touches } from "./edits/records.js";
import type { SearchOutcome } from "./edits/search.js";
import { readState, type State, type StoredSum, type Totals } from "./state.js";

/** The first condition, for totals and checkpoints alike. */
function isCurrent({ epoch, checked }: StoredSum, state: State): boolean {
  return epoch.equals(state.epoch) && checked !== undefined && isSameStamp(checked.editStamp, state.editStamp);
}

function ageSecOf({ checked }: StoredSum): number {
  return (Date.now() - checked!.at.getTime()) / 1000;
}

/** The two index look-ups that the second condition needs: the book's highest `_seq`, and the totals' last line. */
export function probes(store: Store, book: string, { lastLine }: Totals): Parts {
  const { lines } = store;
  const highest = [{ $match: { book, _seq: { $gt: 0 } } }, { $sort: { _seq: -1 } }, { $limit: 1 }];
  const last = lastLine && { _id: lastLine._id, ...routedTo(store, book) };
  return {
    highest: { from: lines, pipeline: [...highest, { $project: { _seq: 1 } }] },
    lastLine: last ? { from: lines, pipeline: [{ $match: last }, { $project: { _seq: 1 } }] } : undefined,
  };
}

/** Totals are `"unchecked"` if they fail the first condition, and `"broken"` if they fail the second. */
export type Status = "valid" | "unchecked" | "broken";

/** The status of a state's totals, by what its `probes` found in the same view. */
function statusOf(state: State, { parts }: Found): Status {
  const { totals, counter } = state;
  if (parts.highest?.[0]?._seq > counter! || parts.lastLine?.[0]?._seq !== totals!.lastLine?._seq) return "broken";
  return isCurrent(totals!, state) ? "valid" : "unchecked";
}

export type Inspected = State & { status: Status };

/** Reads a book's state, with the status of its totals. A book without totals counts as valid. */
export async function inspect(view: View, book: string): Promise<Inspected> {
  const state = await readState(view, book);
  if (!state.totals) return { ...state, status: "valid" };
  return { ...state, status: statusOf(state, await readTogether(view, probes(view.store, book, state.totals))) };
}

/** Whether a search has found an edit that the state does not show yet. */
function isOutdatedBy(outcome: SearchOutcome, { editStamp }: State): boolean {
  if (outcome.kind !== "searched") return outcome.kind === "refused";
  return outcome.editStamp !== undefined && !editStamp?.greaterThanOrEqual(outcome.editStamp);
}

/**
 * Whether a read may use a book's totals, by all three conditions. `state` and `found` must come from the read's own
 * view. It calls `askFor` if upkeep has something to do, which may be after the read has ended.
 */
export async function mayUseTotals(
  store: Store,
  book: BookSettings,
  { state, found }: { state: State; found: Found },
  askFor: (work: "repair" | "regular audit") => void,
): Promise<boolean> {
  if (statusOf(state, found) !== "valid") {
    askFor("repair");
    return false;
  }
  const askIfOutdated = (outcome: SearchOutcome): void => void (isOutdatedBy(outcome, state) && askFor("repair"));
  const outcome = await monitorOf(store).recentSearch(book, askIfOutdated);
  askIfOutdated(outcome);
  const ageSec = ageSecOf(state.totals!);
  switch (outcome.kind) {
    case "unknown":
    case "refused":
      return false;
    case "no access":
      // No search can serve, so a recent audit stands in for it.
      if (ageSec >= book.balanceSnapshotSec / 2) askFor("regular audit");
      return ageSec < book.balanceSnapshotSec;
    case "searched":
      // A regular audit catches anything that the searches have missed.
      if (ageSec >= Math.max(book.balanceSnapshotSec, 3600)) askFor("regular audit");
      return !isOutdatedBy(outcome, state);
  }
}

/**
 * Whether a read that may use the totals may use a checkpoint too. It must not be ahead of them, since the second
 * condition covers only their lines. No audit checks it, so it is trusted only for `balanceSnapshotSec`.
 */
export function mayUseCheckpoint(checkpoint: StoredSum, state: State, book: BookSettings): boolean {
  return (
    isCurrent(checkpoint, state) &&
    checkpoint.watermark <= state.totals!.watermark &&
    ageSecOf(checkpoint) < book.balanceSnapshotSec
  );
}

/** Whether a selection filters by a field that the app is known to edit. Such an edit does not renew the edit stamp. */
export function filtersByEdited(store: Store, { where }: Selection, state: State | undefined): boolean {
  if (where.length === 0) return false;
  const edited = [...editedFields(store), ...(state?.editedFields ?? [])];
  return where.flatMap(pathsIn).some((path) => touches(edited, path));
}
