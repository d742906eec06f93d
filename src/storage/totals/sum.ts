import { lineage } from "../../values/accounts.js";
import type { View } from "../view.js";
import { HOW_TO_GET_A_REPLICA_SET, warnOnce } from "../../values/errors/index.js";
import type { Selection } from "../query/selection.js";
import { sumFromCheckpoint } from "./checkpoints.js";
import { type Grouping, sumFromTotals } from "./from-totals.js";
import { type CachedSum, countLines, scan, type Slice } from "./scan.js";
import { mergeSubtotals, type Subtotal } from "./subtotals.js";
import { tuning } from "./tuning.js";
import { keepsTotals, upkeepOf } from "./upkeep.js";

const SLOW_SCAN_LINES = 10_000;

async function slicesOf(view: View, selection: Selection, by: Grouping): Promise<Slice[]> {
  const { store } = view;
  const { book } = selection;
  const cacheable = view.isolated && keepsTotals(store, book) && !selection.uncached;
  const started = Date.now();
  let cached: CachedSum | undefined;
  if (cacheable && selection.where.length === 0) cached = await sumFromTotals(view, selection, by);
  else if (cacheable && by === "total") cached = await sumFromCheckpoint(view, selection);
  const slices = cached?.slices ?? (await scan(view, selection, { byAccount: by !== "total" }));

  if (cached?.checkpoint && countLines(slices) >= tuning.followStep)
    upkeepOf(store, book)?.followed.follow(cached.checkpoint, selection);
  const scanned = cached?.tail ?? countLines(slices);
  const searchedLong = !cached && selection.where.length > 0 && Date.now() - started >= 4 * tuning.slowScanMs;
  if (cacheable && (scanned >= tuning.longTail || searchedLong)) upkeepOf(store, book)?.want("fully");
  if (store.topology === "standalone" && scanned >= SLOW_SCAN_LINES && !store.layout.readOnly) {
    warnOnce(
      store,
      "SLOW_SCAN",
      `A balance summed ${scanned} lines, as a standalone server keeps no totals. ${HOW_TO_GET_A_REPLICA_SET}`,
    );
  }
  return slices;
}

/** Sums the selected lines in every currency, voided or not. The answer is the same whatever is cached. */
export async function sumLines(view: View, selection: Selection, by: Grouping): Promise<Subtotal[]> {
  if (selection.accounts?.length === 0) return [];
  const slices = await slicesOf(view, { ...selection, currency: undefined }, by);
  const selected = new Set(selection.accounts);
  const label = (account: string): string =>
    by === "account" ? account : by === "total" ? "" : (lineage(account).find((each) => selected.has(each)) ?? "");
  return mergeSubtotals(slices.map((slice) => ({ ...slice, account: label(slice.account) })));
}
