// Where every sum starts. It either scans the lines, or resumes from a stored sum.
import type { BookSettings } from "../../schemas/layout.js";
import { type Grouping, scan, scanFor } from "../../storage/scan.js";
import { type Selection, summedAs } from "../../storage/selection.js";
import { countLines, mergeSubtotals, type Subtotal } from "../../storage/subtotals.js";
import { type Found, type Reads, readTogether } from "../../storage/together.js";
import type { View } from "../../storage/view.js";
import { levelsOf, selectedOver } from "../../values/accounts.js";
import { HOW_TO_GET_A_REPLICA_SET, warnOnce } from "../../values/errors/index.js";
import { guessState } from "../state.js";
import { keepsTotals } from "../upkeep/upkeep.js";
import { filtersByEdited } from "../validity.js";
import { splitAtMidnights, wholeDays } from "./days.js";
import { fetchCached } from "./fetch.js";
import { resume } from "./resume.js";

const SLOW_SCAN_LINES = 10_000;

/** Whether a sum is of a kind that totals or a checkpoint can answer, in a view that can read them. */
function isCacheable({ store, isolated }: View, selection: Selection, by: Grouping): boolean {
  const { book, where, uncached } = selection;
  const [firstDay, lastDay] = wholeDays(selection);
  if (firstDay > lastDay || !isolated || !keepsTotals(store, book)) return false;
  if (where.length === 0) return true;
  if (by !== "total" || uncached || store.collation) return false;
  return !filtersByEdited(store, selection, guessState(store, book.name));
}

async function scanAll(view: View, selection: Selection, by: Grouping): Promise<Subtotal[]> {
  const { store } = view;
  const subtotals = await scan(view, selection, scanFor(selection, by));
  const lines = countLines(subtotals);
  if (store.topology === "standalone" && lines >= SLOW_SCAN_LINES && !store.layout.readOnly) {
    const message = `A balance summed ${lines} lines, as a standalone server keeps no totals. ${HOW_TO_GET_A_REPLICA_SET}`;
    warnOnce(store, "SLOW_SCAN", message);
  }
  return subtotals;
}

async function unmerged(view: View, selection: Selection, by: Grouping): Promise<Subtotal[]> {
  if (selection.accounts?.length === 0) return [];
  const split = isCacheable(view, selection, by) && (await splitAtMidnights(view, selection, by));
  if (!split) return scanAll(view, selection, by);
  const fetched = await fetchCached(view, split.days, by);
  return (await resume(view, split.days, by, fetched)).concat(split.ends);
}

function merged(subtotals: Subtotal[], selection: Selection, by: Grouping): Subtotal[] {
  if (by === "total") return mergeSubtotals(subtotals);
  if (by === "account") return mergeSubtotals(subtotals, ({ account }) => summedAs(selection, account));
  const selected = new Set(selection.accounts);
  return mergeSubtotals(subtotals, ({ account }) => selectedOver(selected, account));
}

/** Sums the selected lines in every currency, voided or not. The answer is the same whatever is cached. */
export async function sumLines(view: View, selection: Selection, by: Grouping): Promise<Subtotal[]> {
  return merged(await unmerged(view, { ...selection, currency: undefined }, by), selection, by);
}

/** Sums each of a selection's accounts with its sub-accounts. Here, one of them may lie under another. */
export async function sumEach(view: View, selection: Selection & { accounts: string[] }): Promise<Subtotal[]> {
  let subtotals: Subtotal[] = [];
  for (const accounts of levelsOf(selection.accounts))
    subtotals = subtotals.concat(await sumLines(view, { ...selection, accounts }, "selected"));
  return subtotals;
}

/** The same over all dates, for one account or more. It also makes other `reads`, in the same round trip if it can. */
export async function sumEachAndRead(
  view: View,
  book: BookSettings,
  accounts: string[],
  reads: Reads,
): Promise<{ subtotals: Subtotal[]; found: Found }> {
  const all = { book, accounts, where: [] };
  if (!isCacheable(view, all, "selected"))
    return { subtotals: await sumEach(view, all), found: await readTogether(view, reads.parts, reads.clock) };
  const [first, ...others] = levelsOf(accounts);
  const selection = { ...all, accounts: first };
  const fetched = await fetchCached(view, selection, "selected", reads);
  const subtotals = merged(await resume(view, selection, "selected", fetched), selection, "selected");
  return {
    subtotals: subtotals.concat(await sumEach(view, { ...all, accounts: others.flat() })),
    found: fetched.found,
  };
}
