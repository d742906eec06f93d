// Sums lines by resuming from what is stored: totals or a checkpoint, and then the tail.
import type { Fields } from "../../values/plain.js";
import type { Selection } from "../query/selection.js";
import type { View } from "../view.js";
import { filteredUpTo, filtersByEdited } from "./checkpoints.js";
import { fetchStored, type Fetched, type Grouping, type Riders } from "./fetch.js";
import { countLines, scan, scanBySeq, type Slice } from "./scan.js";
import { guessState } from "./state.js";
import { slicesOfTotals } from "./stored.js";
import { slicesOfFew } from "./tail.js";
import { mayUseTotals } from "./trust.js";
import { tuning } from "./tuning.js";
import { upkeepOf } from "./upkeep.js";

/** Asks for a fold if that would spare the next read much: `lines` are those that this one had to sum itself. */
function foldIfLong({ store }: View, { book }: Selection, lines: number, unfolded: number = 0): void {
  if (lines >= tuning.longTail || unfolded >= tuning.longLead) upkeepOf(store, book)?.want("fully");
}

/** For a book that has no totals yet. */
async function withoutTotals(
  view: View,
  selection: Selection,
  byAccount: boolean,
  fetched?: Fetched,
): Promise<Slice[]> {
  const started = Date.now();
  const few = fetched?.found.parts.all && slicesOfFew(fetched.found.parts.all);
  const slices = few ?? (await scan(view, selection, { byAccount }));
  // A scan by a filter can be long, though it finds little.
  const wasSlow = selection.where.length > 0 && Date.now() - started >= tuning.slowScanMs;
  foldIfLong(view, selection, wasSlow ? Infinity : countLines(slices));
  return slices;
}

/** The lines without a number, and those past the cursor. They were fetched already if they are few. */
async function tailOf(
  view: View,
  selection: Selection,
  byAccount: boolean,
  { state, found }: Fetched,
): Promise<Slice[]> {
  const { cursor } = state.folded!;
  const sum = async (part: string, _seq: Fields | null): Promise<Slice[]> =>
    slicesOfFew(found.parts[part] ?? []) ?? scanBySeq(view, selection, _seq, { byAccount });
  const tail = (await sum("unnumbered", null)).concat(await sum("numbered", { $gt: cursor }));
  foldIfLong(view, selection, countLines(tail), state.counter! - cursor);
  return tail;
}

/** The selection's range of dates must be whole days. */
export async function resumedSlices(view: View, selection: Selection, by: Grouping, riders?: Riders): Promise<Slice[]> {
  const { store } = view;
  const { book } = selection;
  const byAccount = by !== "total";
  if (filtersByEdited(store, selection, guessState(store, book.name))) return scan(view, selection, { byAccount });

  const fetched = await fetchStored(view, selection, by, riders);
  if (!fetched?.state.folded || fetched.found.parts.all) return withoutTotals(view, selection, byAccount, fetched);

  const { state, found } = fetched;
  // The look that `mayUseTotals` waits for can find more edited fields, so those are checked after it.
  const isUsable = (await mayUseTotals(store, book, state, found)) && !filtersByEdited(store, selection, state);
  if (!isUsable) return scan(view, selection, { byAccount });

  const upToCursor =
    selection.where.length > 0
      ? await filteredUpTo(view, selection, state.folded!, fetched.checkpoint)
      : slicesOfTotals(found.parts.totals!);
  return upToCursor.concat(await tailOf(view, selection, byAccount, fetched));
}
