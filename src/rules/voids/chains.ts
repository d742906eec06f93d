// Decides what `excludeVoided` hides. A chain of voids pairs off from its start, and an unpaired last entry shows,
// so what is hidden always sums to nothing.
import type { View } from "../../storage/view.js";
import type { StoredLine } from "../../storage/documents.js";
import { groupBy } from "../../values/batches.js";
import { isId, type ObjectId } from "../../values/ids.js";
import { reversalsAmong } from "./reversal.js";

/** Two filters, each with a small index, that between them match every line that may be hidden, once. */
export const MAYBE_HIDDEN = [{ voided: true }, { voided: { $ne: true }, _original_journal: { $exists: true } }];

const projection = {
  _journal: 1,
  _original_journal: 1,
  accounts: 1,
  credit: 1,
  debit: 1,
  currency: 1,
  "meta.currency": 1,
  memo: 1,
  voided: 1,
  void_reason: 1,
};

async function linesBy(
  view: View,
  book: string,
  field: "_journal" | "_original_journal",
  ids: ObjectId[],
): Promise<Map<string, StoredLine[]>> {
  const lines = await view.store.lines
    .find<StoredLine>(
      { [field]: { $in: ids } },
      { ...view.options, projection: { ...projection, book: 1 }, batchSize: 10_000 },
    )
    .toArray();
  return groupBy(
    lines.filter((line) => line.book === book),
    (line) => String(line[field]),
  );
}

function distinctIds(values: unknown[]): ObjectId[] {
  return [...new Map(values.filter(isId).map((id) => [String(id), id])).values()];
}

/** The ids of the journals, among those of `lines`, that are one half of a void. */
export async function hiddenJournals(view: View, book: string, lines: readonly StoredLine[]): Promise<Set<string>> {
  const asked = distinctIds(lines.filter((line) => line.voided || line._original_journal).map((line) => line._journal));
  if (asked.length === 0) return new Set();

  // Walk every chain back to its start.
  const entries = new Map<string, StoredLine[]>();
  for (let wanted = asked; wanted.length > 0;) {
    const found = await linesBy(view, book, "_journal", wanted);
    for (const id of wanted) entries.set(String(id), found.get(String(id)) ?? []);
    const originals = distinctIds([...found.values()].map(([line]) => line!._original_journal));
    wanted = originals.filter((id) => !entries.has(String(id)));
  }

  const voided = [...entries.values()].filter((entry) => entry.some((line) => line.voided));
  const followers = await linesBy(
    view,
    book,
    "_original_journal",
    voided.map(([line]) => line!._journal),
  );
  const reversalOf = new Map<string, string>();
  for (const entry of voided) {
    const id = String(entry[0]!._journal);
    const [reversal] = reversalsAmong(entry, followers.get(id) ?? []);
    if (reversal) reversalOf.set(id, reversal);
  }

  const hidden = new Set<string>();
  const reversals = new Set(reversalOf.values());
  for (const start of reversalOf.keys()) {
    let first = reversals.has(start) ? undefined : start;
    while (first !== undefined && reversalOf.has(first) && !hidden.has(first)) {
      const second = reversalOf.get(first)!;
      hidden.add(first).add(second);
      first = reversalOf.get(second);
    }
  }
  return hidden;
}
