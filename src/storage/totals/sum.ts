import { lineage } from "../../values/accounts.js";
import { DAY_MS, LAST_MS } from "../../values/time/dates.js";
import { HOW_TO_GET_A_REPLICA_SET, warnOnce } from "../../values/errors/index.js";
import type { Selection } from "../query/selection.js";
import type { Store } from "../store.js";
import { readTogether } from "../together.js";
import type { View } from "../view.js";
import { type Grouping, Resumed, type Riders } from "./resume.js";
import { countLines, scan, type Slice } from "./scan.js";
import { wholeDays } from "./stored.js";
import { mergeSubtotals, type Subtotal } from "./subtotals.js";
import { keepsTotals } from "./upkeep.js";

const SLOW_SCAN_LINES = 10_000;

function warnIfSlow(store: Store, lines: number): void {
  if (store.topology !== "standalone" || lines < SLOW_SCAN_LINES || store.layout.readOnly) return;
  const message = `A balance summed ${lines} lines, as a standalone server keeps no totals. ${HOW_TO_GET_A_REPLICA_SET}`;
  warnOnce(store, "SLOW_SCAN", message);
}

async function slicesOf(view: View, selection: Selection, by: Grouping, riders?: Riders): Promise<Slice[]> {
  const { store } = view;
  const { from, to, where } = selection;
  const scanned = (part: Selection): Promise<Slice[]> => scan(view, part, { byAccount: by !== "total" });
  const [first, last] = wholeDays(selection);
  const isStored = where.length > 0 ? by === "total" && !selection.uncached && !store.collation : first <= last;
  if (!isStored || !view.isolated || !keepsTotals(store, selection.book)) {
    const slices = await scanned(selection);
    warnIfSlow(store, countLines(slices));
    return slices;
  }
  if (where.length > 0 || !(from ?? to)) return new Resumed(view, selection, by, riders).slices();

  // Totals have whole days. The parts of a day at either end are scanned.
  const [start, end] = [first * DAY_MS, Math.min((last + 1) * DAY_MS - 1, LAST_MS)];
  const days = { ...selection, from: from && new Date(start), to: to && new Date(end) };
  return (await new Resumed(view, days, by, riders).slices()).concat(
    from && from.getTime() < start ? await scanned({ ...selection, to: new Date(start - 1) }) : [],
    to && to.getTime() > end ? await scanned({ ...selection, from: new Date(end + 1) }) : [],
  );
}

/** Sums the selected lines in every currency, voided or not. The answer is the same whatever is cached. */
export async function sumLines(view: View, selection: Selection, by: Grouping, riders?: Riders): Promise<Subtotal[]> {
  const isEmpty = selection.accounts?.length === 0;
  const slices = isEmpty ? [] : await slicesOf(view, { ...selection, currency: undefined }, by, riders);
  if (riders) riders.found ??= await readTogether(view, riders.parts, riders.clock);
  if (by === "account") return mergeSubtotals(slices, ({ account }) => account);
  if (by === "total") return mergeSubtotals(slices);
  const selected = new Set(selection.accounts);
  return mergeSubtotals(slices, ({ account }) => lineage(account).find((each) => selected.has(each)) ?? "");
}
