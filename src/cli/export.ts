import {
  accountsOf,
  Csv,
  csvFormat,
  exported,
  filterOf,
  type Format,
  hledgerFormat,
  jsonl,
  plainView,
  Scope,
  type Selection,
  type Store,
  type View,
} from "../internal.js";
import type { Arguments } from "./arguments.js";
import { findSelection } from "./discover.js";
import { type OnProgress, withProgress, write } from "./terminal.js";

async function formatFor(
  view: View,
  selection: Selection,
  { format, separator, decimalComma }: Arguments,
): Promise<Format> {
  const { layout } = view.store;
  const scope = new Scope(layout.calendar.zone, selection);
  if (format === "csv") return csvFormat(new Csv(separator, decimalComma), layout, scope);
  if (format === "jsonl") return jsonl;
  return hledgerFormat(layout, scope, layout.chart ? await accountsOf(view, scope.book) : []);
}

export async function exportEntries(store: Store, args: Arguments): Promise<void> {
  const selection = {
    ...(await findSelection(store, args)),
    currency: args.currency,
    excludeVoided: args.excludeVoided,
  };
  const view = plainView(store, {});
  const format = await formatFor(view, selection, args);
  const run = async (onProgress?: OnProgress): Promise<void> => {
    const total = onProgress ? await store.lines.countDocuments(filterOf(selection)) : 0;
    let done = 0;
    for await (const [text, lines] of exported(view, selection, format)) {
      await write(text);
      done += lines;
      onProgress?.({ done, total });
    }
  };
  // On a terminal the output is its own progress, and a bar would break into it.
  await (process.stdout.isTTY ? run() : withProgress("Exporting", run));
}
