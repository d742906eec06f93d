// Stored sums cover whole days in UTC. So each end of a range of dates moves to the nearest midnight, and a scan of the
// lines in between makes up the difference.
import { type Grouping, scan, scanFor } from "../../storage/scan.js";
import type { Selection } from "../../storage/selection.js";
import type { Subtotal } from "../../storage/subtotals.js";
import type { View } from "../../storage/view.js";
import { scaleSum } from "../../values/amounts/sum.js";
import { DAY_MS, LAST_MS } from "../../values/time/dates.js";
import { dayOf } from "../ids.js";

const MOST_DIGITS_OUT = 15;
const RECENT_MS = 60 * 60 * 1000;

/** The first and last whole day of a range. */
export function wholeDays({ from, to }: Selection): [number, number] {
  const start = from?.getTime() ?? -LAST_MS;
  const end = to?.getTime() ?? LAST_MS;
  return [dayOf(start + DAY_MS - 1), end === LAST_MS ? dayOf(end) : dayOf(end + 1) - 1];
}

/** A checkpoint whose range ends about now has no end at all. Otherwise each day would need a new one. */
function midnightsOf({ from, to, where }: Selection): { start: number | undefined; end: number | undefined } {
  const nearest = (time: number): number => Math.min(Math.round(time / DAY_MS) * DAY_MS, LAST_MS + 1);
  const isRecent = where.length > 0 && to !== undefined && Math.abs(Date.now() - to.getTime()) < RECENT_MS;
  return { start: from && nearest(from.getTime()), end: isRecent ? LAST_MS + 1 : to && nearest(to.getTime() + 1) };
}

/**
 * Subtracts lines that a stored sum includes but the range does not. `negative` records the amount, because the sum
 * was that much larger on its way.
 */
function takenOut(subtotal: Subtotal): Subtotal {
  const size = Math.abs(subtotal.credit.toNumber()) + Math.abs(subtotal.debit.toNumber());
  return { ...subtotal, ...scaleSum(subtotal, -1), negative: -size };
}

/** An amount that is no number, or a very large one, could not be taken out of a stored sum again. */
function canTakeOut({ credit, debit, notes }: Subtotal): boolean {
  return notes >= 0 || [credit, debit].every((sum) => sum.readable && sum.fits(MOST_DIGITS_OUT));
}

/**
 * Splits a sum into a selection of whole `days`, and the subtotals to add to that for its `ends`. It resolves to
 * nothing if the two would not add up exactly.
 */
export async function splitAtMidnights(
  view: View,
  selection: Selection,
  by: Grouping,
): Promise<{ days: Selection; ends: Subtotal[] } | undefined> {
  const { from, to } = selection;
  if (!from && !to) return { days: selection, ends: [] };
  const { start, end } = midnightsOf(selection);
  const between = async (after: number, before: number): Promise<Subtotal[]> => {
    if (after === before) return [];
    const range = { from: new Date(Math.min(after, before)), to: new Date(Math.max(after, before) - 1) };
    const subtotals = await scan(view, { ...selection, ...range }, scanFor(selection, by));
    return after < before ? subtotals : subtotals.map(takenOut);
  };
  const ends = [
    ...(from ? await between(from.getTime(), start!) : []),
    ...(to ? await between(end!, to.getTime() + 1) : []),
  ];
  const days = { ...selection, from: from && new Date(start!), to: to && new Date(end! - 1) };
  return ends.every(canTakeOut) ? { days, ends } : undefined;
}
