// Whole entries, oldest first and in constant memory, for a file.
import { batchesOf } from "../../reading/lines.js";
import { sameEntry } from "../../reading/order.js";
import { journalsInVoids, voidsAmong } from "../../rules/voids/chains.js";
import { refundedLineOf } from "../../rules/voids/reversal.js";
import type { StoredJournal, StoredLine } from "../../storage/documents.js";
import { filterOf, narrow, type Selection } from "../../storage/selection.js";
import type { View } from "../../storage/view.js";

export interface ExportedEntry {
  /** Absent where a crash left lines without one. */
  journal: StoredJournal | undefined;
  lines: StoredLine[];
  /** Whether it is one half of a void. Leaving out all such entries changes no account's balance. */
  voided: boolean;
  /** The id of the journal that it reverses, or that it gives back part of. */
  reverses: string | undefined;
  refunds: string | undefined;
}

export interface Format {
  heading: string;
  entry(entry: ExportedEntry): string;
}

/** It goes by lines, not by journals, so that the export holds all that the balances do. */
async function entriesIn(view: View, selection: Selection, batch: StoredLine[]): Promise<ExportedEntry[]> {
  const { store } = view;
  const runs: StoredLine[][] = [];
  for (const line of batch) {
    const last = runs.at(-1);
    if (last && sameEntry(last[0]!, line)) last.push(line);
    else runs.push([line]);
  }
  const ids = runs.map(([line]) => line!._journal ?? null);
  const found = await store.journals
    .find<StoredJournal>({ _id: { $in: ids } }, { batchSize: ids.length + 1 })
    .toArray();
  const journals = new Map(found.map((journal) => [String(journal._id), journal]));
  const voids = await voidsAmong(view, selection.book.name, journalsInVoids(batch));
  const entries: ExportedEntry[] = [];
  for (const run of runs) {
    const first = run[0]!;
    const id = String(first._journal);
    const journal = journals.get(id);
    let lines = run;
    if (journal && selection.where.length === 0 && !selection.accounts && run.length < journal._transactions?.length) {
      // A long scan is no snapshot, and can meet an entry as it is being committed.
      const again = store.lines.find<StoredLine>(filterOf(narrow(selection, { _journal: journal._id })), {
        sort: { _id: 1 },
      });
      lines = (await again.toArray()).filter((line) => sameEntry(line, first));
    }
    const reverses = voids.reverses.get(id);
    const refunds = !reverses && refundedLineOf(first) ? String(first._original_journal) : undefined;
    if (lines.length > 0) entries.push({ journal, lines, voided: voids.hidden.has(id), reverses, refunds });
  }
  return entries;
}

/** The text of the selected lines in a format, piece by piece, with the number of lines in each piece. */
export async function* exported(
  view: View,
  selection: Selection,
  format: Format,
): AsyncGenerator<[text: string, lines: number]> {
  yield [format.heading, 0];
  for await (const batch of batchesOf(view, selection, { order: "asc" }))
    yield [(await entriesIn(view, selection, batch)).map(format.entry).join(""), batch.length];
}
