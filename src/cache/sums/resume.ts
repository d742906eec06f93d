// Resumes a sum: it takes a stored sum up to the watermark, and adds the tail. The stored sum comes from the totals, or
// for a filter from a checkpoint. If it may not be used, the lines are scanned instead.
import { type Grouping, scan, type Scan, scanBySeq, scanFor } from "../../storage/scan.js";
import type { Selection } from "../../storage/selection.js";
import { countLines, type Subtotal } from "../../storage/subtotals.js";
import { tuning } from "../../storage/tuning.js";
import type { View } from "../../storage/view.js";
import { upkeepOf } from "../upkeep/upkeep.js";
import { filtersByEdited, mayUseTotals } from "../validity.js";
import { sumFromCheckpoint } from "./checkpoints.js";
import type { Fetched } from "./fetch.js";
import { subtotalsOfFew } from "./few-lines.js";
import { subtotalsOfTotals } from "./totals.js";

/** Sums all the lines, and asks for totals if that was much work. */
async function withoutTotals(view: View, selection: Selection, how: Scan, { found }: Fetched): Promise<Subtotal[]> {
  const started = Date.now();
  const subtotals = (found.parts.all && subtotalsOfFew(found.parts.all)) ?? (await scan(view, selection, how));
  // A scan by a filter can be long, though it finds little.
  const wasSlow = selection.where.length > 0 && Date.now() - started >= tuning.slowScanMs;
  if (wasSlow || countLines(subtotals) >= tuning.longTail) upkeepOf(view.store, selection.book)?.askFor("fold");
  return subtotals;
}

/** Sums the lines with no number and those past the watermark, and asks for a fold if they are many. */
async function sumTail(view: View, selection: Selection, how: Scan, { state, found }: Fetched): Promise<Subtotal[]> {
  const { watermark } = state.totals!;
  const { unnumbered = [], numbered = [] } = found.parts;
  const tail = (subtotalsOfFew(unnumbered) ?? (await scanBySeq(view, selection, null, how))).concat(
    subtotalsOfFew(numbered) ?? (await scanBySeq(view, selection, { $gt: watermark }, how)),
  );
  if (countLines(tail) >= tuning.longTail || state.counter! - watermark >= tuning.manyUnfolded)
    upkeepOf(view.store, selection.book)?.askFor("fold");
  return tail;
}

export async function resume(view: View, selection: Selection, by: Grouping, fetched: Fetched): Promise<Subtotal[]> {
  const { store } = view;
  const { book, where } = selection;
  const { state, stored } = fetched;
  const how = scanFor(selection, by);
  if (!fetched.hasTotals) return withoutTotals(view, selection, how, fetched);

  const mayUse = await mayUseTotals(store, book, fetched, (work) => upkeepOf(store, book)?.askFor(work));
  // The search that `mayUseTotals` waits for can find more edited fields, so those are checked after it.
  if (!mayUse || filtersByEdited(store, selection, state)) return scan(view, selection, how);

  const upToWatermark =
    where.length > 0 ? await sumFromCheckpoint(view, selection, state, stored[0]) : subtotalsOfTotals(stored);
  return upToWatermark.concat(await sumTail(view, selection, how, fetched));
}
