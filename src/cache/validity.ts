// Decides whether a stored sum may be used. It may if all three of these hold:
//
// 1. It is current: it is of this epoch, and no edit has been recorded since it was checked.
// 2. The book's lines have not been wiped or restored.
// 3. A recent search of the server's history has found no edit that is not on record.
import type { BookSettings } from "../schemas/layout.js";
import type { Store } from "../storage/store.js";
import { type Found, type Parts, readTogether } from "../storage/together.js";
import type { View } from "../storage/view.js";
import { monitorOf } from "./edits/monitor.js";
import { isSameStamp } from "./edits/records.js";
import type { SearchOutcome } from "./edits/search.js";
import { readState, type State, type StoredSum, type Totals } from "./state.js";

/** The first condition, for totals and checkpoints alike. The second covers no line past the totals' watermark. */
export function isCurrent({ epoch, watermark, checked }: StoredSum, state: State): boolean {
  return (
    epoch.equals(state.epoch) &&
    watermark <= state.totals!.watermark &&
    checked !== undefined &&
    isSameStamp(checked.editStamp, state.editStamp)
  );
}

/** The two index look-ups that the second condition needs: the book's highest `_seq`, and the totals' last line. */
export function probes({ lines }: Store, book: string, { lastLine }: Totals): Parts {
  const highest = [{ $match: { book, _seq: { $gt: 0 } } }, { $sort: { _seq: -1 } }, { $limit: 1 }];
  return {
    highest: { from: lines, pipeline: [...highest, { $project: { _seq: 1 } }] },
    lastLine: lastLine
      ? { from: lines, pipeline: [{ $match: { _id: lastLine._id } }, { $project: { _seq: 1 } }] }
      : undefined,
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

/** Whether a search has seen or set an edit stamp that is newer than the state's. */
function isOutdatedBy(outcome: SearchOutcome, { editStamp }: State): boolean {
  return outcome.kind === "searched" && !!outcome.editStamp && !editStamp?.greaterThanOrEqual(outcome.editStamp);
}

/**
 * Whether a read may use a book's totals, by all three conditions. `state` and `found` must come from the read's own
 * view. It calls `askFor` if upkeep has something to do, which may be after the read has ended.
 */
export async function mayUseTotals(
  store: Store,
  book: BookSettings,
  { state, found }: { state: State; found: Found },
  askFor: (work: "fold" | "audit") => void,
): Promise<boolean> {
  if (statusOf(state, found) !== "valid") {
    askFor("fold");
    return false;
  }
  const askIfOutdated = (outcome: SearchOutcome): void => void (isOutdatedBy(outcome, state) && askFor("fold"));
  const outcome = await monitorOf(store).recentSearch(book, askIfOutdated);
  const ageSec = (Date.now() - state.totals!.checked!.at.getTime()) / 1000;
  switch (outcome.kind) {
    case "unknown":
      return false;
    case "no access":
      // This user cannot search the history, so a recent audit stands in for the search.
      if (ageSec >= book.balanceSnapshotSec / 2) askFor("audit");
      return ageSec < book.balanceSnapshotSec;
    case "searched":
      // A regular audit catches anything that the searches have missed.
      if (ageSec >= Math.max(book.balanceSnapshotSec, 3600)) askFor("audit");
      askIfOutdated(outcome);
      return !isOutdatedBy(outcome, state);
  }
}
