// Sums lines by resuming from what is stored: totals or a checkpoint, and then the tail.
import type { Fields } from "../../values/plain.js";
import type { Selection } from "../query/selection.js";
import type { View } from "../view.js";
import { filteredUpTo, filtersByEdited } from "./checkpoints.js";
import { fetchStored, type Fetched, type Grouping, type Riders } from "./fetch.js";
import { countLines, type Scan, scan, scanBySeq, scanFor, type Slice } from "./scan.js";
import { guessState, judge } from "./state.js";
import { slicesOfTotals } from "./stored.js";
import { foldIfLong, slicesOfFew } from "./tail.js";
import { mayUseTotals } from "./trust.js";
import { tuning } from "./tuning.js";

/** For a book that has no totals yet. */
async function withoutTotals(view: View, selection: Selection, how: Scan, fetched?: Fetched): Promise<Slice[]> {
  const started = Date.now();
  const few = fetched?.found.parts.all && slicesOfFew(fetched.found.parts.all);
  const slices = few ?? (await scan(view, selection, how));
  // A scan by a filter can be long, though it finds little.
  const wasSlow = selection.where.length > 0 && Date.now() - started >= tuning.slowScanMs;
  foldIfLong(view.store, selection.book, wasSlow ? Infinity : countLines(slices));
  return slices;
}

/** The lines without a number, and those past the watermark. They were fetched already if they are few. */
async function tailOf(
  view: View,
  selection: Selection,
  how: Scan,
  { state, found }: Fetched,
): Promise<Record<"numbered" | "unnumbered", Slice[]>> {
  const watermark = state.folded!.cursor;
  const sum = async (part: string, _seq: Fields | null): Promise<Slice[]> =>
    slicesOfFew(found.parts[part] ?? []) ?? scanBySeq(view, selection, _seq, how);
  const unnumbered = await sum("unnumbered", null);
  const numbered = await sum("numbered", { $gt: watermark });
  foldIfLong(view.store, selection.book, countLines(unnumbered) + countLines(numbered), state.counter! - watermark);
  return { numbered, unnumbered };
}

/** The selection's range of dates must be whole days. */
export async function resumedSlices(view: View, selection: Selection, by: Grouping, riders?: Riders): Promise<Slice[]> {
  const { store } = view;
  const { book } = selection;
  const how = scanFor(selection, by);
  if (filtersByEdited(store, selection, guessState(store, book.name))) return scan(view, selection, how);

  const fetched = await fetchStored(view, selection, by, riders);
  if (!fetched?.state.folded || fetched.found.parts.all) return withoutTotals(view, selection, how, fetched);

  const { state, found } = fetched;
  // The look that `mayUseTotals` waits for can find more edited fields, so those are checked after it.
  const isUsable =
    (await mayUseTotals(store, book, state, judge(state, found))) && !filtersByEdited(store, selection, state);
  if (!isUsable) return scan(view, selection, how);

  const upToWatermark =
    selection.where.length > 0
      ? await filteredUpTo(view, selection, state.folded!, fetched.checkpoint)
      : slicesOfTotals(found.parts.totals!);
  const { numbered, unnumbered } = await tailOf(view, selection, how, fetched);
  return upToWatermark.concat(numbered, unnumbered);
}
