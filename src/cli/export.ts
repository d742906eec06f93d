import type { Store } from "../storage/store.js";
import { plainView } from "../storage/view.js";
import { filterOf, narrow, type Selection } from "../storage/query/selection.js";
import { batchesOf } from "../reading/lines.js";
import { sameEntry } from "../reading/order.js";
import type { StoredJournal, StoredLine } from "../storage/documents.js";
import type { Arguments } from "./arguments.js";
import { findSelection } from "./discover.js";
import { csv } from "./formats/csv.js";
import type { ExportedEntry } from "./formats/format.js";
import { hledger } from "./formats/hledger.js";
import { jsonl } from "./formats/jsonl.js";
import { withProgress, write } from "./terminal.js";

const FORMATS = { hledger, csv, jsonl };

/** It goes by lines, not by journals, so that the export holds all that the balances do. */
async function entriesIn(store: Store, selection: Selection, batch: StoredLine[]): Promise<ExportedEntry[]> {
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
  const entries: ExportedEntry[] = [];
  for (const run of runs) {
    const journal = journals.get(String(run[0]!._journal));
    let lines = run;
    if (journal && run.length < journal._transactions?.length) {
      // A long scan is no snapshot, and can meet an entry as it is being committed.
      const again = await store.lines
        .find<StoredLine>(filterOf(narrow(selection, { _journal: journal._id })), { sort: { _id: 1 } })
        .toArray();
      lines = again.filter((line) => sameEntry(line, run[0]!));
    }
    if (lines.length > 0) entries.push({ journal, lines });
  }
  return entries;
}

export async function exportEntries(store: Store, args: Arguments): Promise<void> {
  const selection = { ...(await findSelection(store, args)), currency: args.currency };
  const format = FORMATS[args.format!];
  const run = async (onProgress?: (progress: { done: number; total: number }) => void): Promise<void> => {
    const total = onProgress ? await store.lines.countDocuments(filterOf(selection)) : 0;
    let done = 0;
    await write(format.heading);
    for await (const batch of batchesOf(plainView(store, {}), selection, { order: "asc" })) {
      await write((await entriesIn(store, selection, batch)).map(format.entry).join(""));
      onProgress?.({ done: (done += batch.length), total });
    }
  };
  // On a terminal the output is its own progress, and a bar would break into it.
  await (process.stdout.isTTY ? run() : withProgress("Exporting", run));
}
