import { scaleSum } from "../../values/amounts/sum.js";
import { levelsOf, selectedOver } from "../../values/accounts.js";
import { DAY_MS, LAST_MS } from "../../values/time/dates.js";
import { HOW_TO_GET_A_REPLICA_SET, warnOnce } from "../../values/errors/index.js";
import { type Selection, summedAs } from "../query/selection.js";
import type { Store } from "../store.js";
import { readTogether } from "../together.js";
import type { View } from "../view.js";
import type { Grouping, Riders } from "./fetch.js";
import { resumedSlices } from "./resume.js";
import { countLines, scan, scanFor, type Slice } from "./scan.js";
import { wholeDays } from "./stored.js";
import { mergeSubtotals, type Subtotal } from "./subtotals.js";
import { keepsTotals } from "./upkeep.js";

const SLOW_SCAN_LINES = 10_000;
const MOST_DIGITS_OUT = 15;
const RECENT_MS = 60 * 60 * 1000;

function warnIfSlow(store: Store, lines: number): void {
  if (store.topology !== "standalone" || lines < SLOW_SCAN_LINES || store.layout.readOnly) return;
  const message = `A balance summed ${lines} lines, as a standalone server keeps no totals. ${HOW_TO_GET_A_REPLICA_SET}`;
  warnOnce(store, "SLOW_SCAN", message);
}

/**
 * Subtracts lines that a stored total includes but the range does not. `negative` records the amount, because the sum
 * was that much larger on its way.
 */
function takenOut(slice: Slice): Slice {
  const size = Math.abs(slice.credit.toNumber()) + Math.abs(slice.debit.toNumber());
  return { ...slice, ...scaleSum(slice, -1), negative: -size };
}

/**
 * The range of dates to take from a stored sum. Totals cover whole days, so each end moves to the nearest midnight.
 *
 * A checkpoint's range is rounded in the same way. Otherwise a query that ends "now" would need a new checkpoint in
 * every call. If the end is recent, the checkpoint has no end at all.
 */
function storedRange({ from, to, where }: Selection): { start: number | undefined; end: number | undefined } {
  const nearest = (time: number): number => Math.min(Math.round(time / DAY_MS) * DAY_MS, LAST_MS + 1);
  const isRecent = where.length > 0 && to !== undefined && Math.abs(Date.now() - to.getTime()) < RECENT_MS;
  return { start: from && nearest(from.getTime()), end: isRecent ? LAST_MS + 1 : to && nearest(to.getTime() + 1) };
}

/** An amount that is no number, or a very large one, could not be taken out of a stored sum again. */
function canTakeOut({ credit, debit, notes }: Slice): boolean {
  return notes >= 0 || [credit, debit].every((sum) => sum.readable && sum.fits(MOST_DIGITS_OUT));
}

async function slicesOf(view: View, selection: Selection, by: Grouping, riders?: Riders): Promise<Slice[]> {
  const { store } = view;
  const { from, to, where } = selection;
  const scanned = (part: Selection): Promise<Slice[]> => scan(view, part, scanFor(selection, by));
  const [first, last] = wholeDays(selection);
  const isCacheable = where.length === 0 || (by === "total" && !selection.uncached && !store.collation);
  if (first > last || !isCacheable || !view.isolated || !keepsTotals(store, selection.book)) {
    const slices = await scanned(selection);
    warnIfSlow(store, countLines(slices));
    return slices;
  }
  if (!(from ?? to)) return resumedSlices(view, selection, by, riders);

  // The lines between each end of the range and that of the stored sum are scanned, and added or taken out.
  const { start, end } = storedRange(selection);
  const between = async (after: number, before: number): Promise<Slice[]> => {
    if (after === before) return [];
    const range = { from: new Date(Math.min(after, before)), to: new Date(Math.max(after, before) - 1) };
    const slices = await scanned({ ...selection, ...range });
    return after < before ? slices : slices.map(takenOut);
  };
  const ends = [
    ...(from ? await between(from.getTime(), start!) : []),
    ...(to ? await between(end!, to.getTime() + 1) : []),
  ];
  if (!ends.every(canTakeOut)) return scanned(selection);
  const stored = { ...selection, from: from && new Date(start!), to: to && new Date(end! - 1) };
  return (await resumedSlices(view, stored, by, riders)).concat(ends);
}

/** Sums the selected lines in every currency, voided or not. The answer is the same whatever is cached. */
export async function sumLines(view: View, selection: Selection, by: Grouping, riders?: Riders): Promise<Subtotal[]> {
  const isEmpty = selection.accounts?.length === 0;
  const slices = isEmpty ? [] : await slicesOf(view, { ...selection, currency: undefined }, by, riders);
  if (riders) riders.found ??= await readTogether(view, riders.parts, riders.clock);
  if (by === "account") return mergeSubtotals(slices, ({ account }) => summedAs(selection, account));
  if (by === "total") return mergeSubtotals(slices);
  const selected = new Set(selection.accounts);
  return mergeSubtotals(slices, ({ account }) => selectedOver(selected, account));
}

/** Sums each of a selection's accounts with its sub-accounts. Here, one of them may lie under another. */
export async function sumEach(
  view: View,
  selection: Selection & { accounts: string[] },
  riders?: Riders,
): Promise<Subtotal[]> {
  let subtotals: Subtotal[] = [];
  for (const accounts of levelsOf(selection.accounts)) {
    const ofLevel = await sumLines(view, { ...selection, accounts }, "selected", riders?.found ? undefined : riders);
    subtotals = subtotals.concat(ofLevel);
  }
  return subtotals;
}
