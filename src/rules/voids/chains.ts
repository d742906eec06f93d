// Decides what `excludeVoided` hides. A chain of voids pairs off from its start, and an unpaired last entry shows,
// so what is hidden always sums to nothing.
import { routedTo } from "../../storage/shards/book-ranges.js";
import type { View } from "../../storage/view.js";
import type { StoredLine } from "../../storage/documents.js";
import { groupBy } from "../../values/batches.js";
import { distinctIds, type ObjectId, parseId } from "../../values/ids.js";
import { reversalsAmong } from "./reversal.js";

const projection = {
  _journal: 1,
  _original_journal: 1,
  accounts: 1,
  credit: 1,
  debit: 1,
  currency: 1,
  "meta.currency": 1,
  _refunded_line: 1,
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
      { [field]: { $in: ids }, ...routedTo(view.store, book) },
      { ...view.options, projection: { ...projection, book: 1 }, batchSize: 10_000 },
    )
    .toArray();
  return groupBy(
    lines.filter((line) => line.book === book),
    (line) => String(line[field]),
  );
}

/** What some lines have to do with voids, by the ids of their journals. */
export interface Voids {
  /** Those that are one half of a void. */
  hidden: Set<string>;
  /** For each reversal, the entry that it reverses. */
  reverses: Map<string, string>;
}

/** The journals of those lines that may have to do with a void. */
export function journalsInVoids(lines: readonly StoredLine[]): ObjectId[] {
  return distinctIds(lines.filter((line) => line.voided || line._original_journal).map((line) => line._journal));
}

export async function voidsAmong(view: View, book: string, asked: ObjectId[]): Promise<Voids> {
  if (asked.length === 0) return { hidden: new Set(), reverses: new Map() };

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
  const reverses = new Map([...reversalOf].map(([original, reversal]) => [reversal, original]));
  for (const start of reversalOf.keys()) {
    let first = reverses.has(start) ? undefined : start;
    while (first !== undefined && reversalOf.has(first) && !hidden.has(first)) {
      const second = reversalOf.get(first)!;
      hidden.add(first).add(second);
      first = reversalOf.get(second);
    }
  }
  return { hidden, reverses };
}

/** The whole chains of voids that some lines are in. */
export class VoidChains {
  private readonly reversalOf: ReadonlyMap<string, string>;

  /** `reverses` has, for each reversal, the entry that it reverses. */
  constructor(private readonly reverses: ReadonlyMap<string, string> = new Map()) {
    this.reversalOf = new Map([...reverses].map(([reversal, original]) => [original, reversal]));
  }

  static async of(view: View, book: string, lines: readonly StoredLine[]): Promise<VoidChains> {
    const all = new Map<string, string>();
    for (let asked = journalsInVoids(lines); asked.length > 0;) {
      const found = [...(await voidsAmong(view, book, asked)).reverses].filter(([reversal]) => !all.has(reversal));
      for (const [reversal, original] of found) all.set(reversal, original);
      asked = found.map(([reversal]) => parseId("journal id", reversal));
    }
    return new VoidChains(all);
  }

  isReversal(journal: unknown): boolean {
    return this.reverses.has(String(journal));
  }

  /** If an entry was voided, and stands all the same: the entry that undid its void. */
  restoredBy(journal: unknown): string | undefined {
    const later = new Set<string>();
    for (let id = this.reversalOf.get(String(journal)); id && !later.has(id); id = this.reversalOf.get(id))
      later.add(id);
    return later.size % 2 === 0 ? [...later].at(-1) : undefined;
  }
}
