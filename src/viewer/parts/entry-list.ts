// A list of entries, each with its first few lines. The lines that were looked for come first.
import {
  groupBy,
  type Ignorable,
  ignoredIn,
  type Place,
  placeAfter,
  type StoredJournal,
  type StoredLine,
  type View,
  VoidChains,
  wholeEntryAt,
} from "../../internal.js";
import { tagsOfLines } from "../fields/tags.js";
import type { Visit } from "../visit.js";
import { accountCell, amountCells, memoCell, momentCell } from "./cells.js";
import type { Html } from "./html.js";
import { passedBadges } from "./passed-limits.js";
import { linked, type Row, tableHtml } from "./table.js";

/** How many lines are read to fill a page. */
export const MATCHING_LINES = 100;
const ENTRIES_ON_A_PAGE = 25;
const LINES_OF_AN_ENTRY = 8;

interface ListedEntry {
  memo: unknown;
  passed: Ignorable[];
  shown: StoredLine[];
  /** How many lines are not shown. */
  rest: number;
}

export interface EntryList {
  entries: ListedEntry[];
  chains: VoidChains;
  /** The place before the first entry, for reading the other way. */
  start: Place | undefined;
  /** Where the next page starts, if the matching lines may go on. */
  next: Place | undefined;
}

function journalOf(line: StoredLine): string {
  return String(line._journal);
}

/** The entries of some matching lines, in their order. */
export async function listEntries(view: View, book: string, matching: readonly StoredLine[]): Promise<EntryList> {
  if (matching.length === 0) return { entries: [], chains: new VoidChains(), start: undefined, next: undefined };
  const { store, options } = view;
  const all = [...groupBy(matching, journalOf).values()];
  const listed = all.slice(0, ENTRIES_ON_A_PAGE);
  const heads = listed.map(([line]) => line!);
  const ids = heads.flatMap(({ _journal }) => _journal ?? []);
  const journals = await store.journals
    .find<StoredJournal>({ _id: { $in: ids }, book }, { ...options, projection: { memo: 1, _ignored: 1 } })
    .toArray();
  const byId = new Map(journals.map((journal) => [String(journal._id), journal]));
  const lines = await store.lines
    .find<StoredLine>({ _journal: { $in: ids } }, { ...options, batchSize: 10_000 })
    .toArray();
  const byJournal = groupBy(
    lines.filter((line) => line.book === book),
    journalOf,
  );

  const entries = listed.map((matches) => {
    const id = journalOf(matches[0]!);
    const whole = [
      ...new Map([...matches, ...(byJournal.get(id) ?? [])].map((line) => [String(line._id), line])).values(),
    ];
    const shown = whole.slice(0, LINES_OF_AN_ENTRY);
    const journal = byId.get(id);
    const passed = ignoredIn(store.layout, journal ?? {});
    return { memo: journal?.memo ?? matches[0]!.memo, passed, shown, rest: whole.length - shown.length };
  });
  const hasMore = all.length > listed.length || matching.length === MATCHING_LINES;
  // The next page starts after the whole of the last entry, however many of its lines matched.
  const next = hasMore ? wholeEntryAt(placeAfter(heads)) : undefined;
  const start = wholeEntryAt(placeAfter(heads.toReversed()));
  return { entries, chains: await VoidChains.of(view, book, heads), start, next };
}

export async function entryListHtml(visit: Visit, caption: string, { entries, chains }: EntryList): Promise<Html> {
  const lines = entries.flatMap(({ shown }) => shown);
  const tags = await tagsOfLines(visit, lines);
  await visit.names.load(lines.map(({ accounts }) => accounts));
  const rows = entries.flatMap(({ memo, passed, shown, rest }): Row[] => {
    const first = shown[0]!;
    const more = linked(`and ${rest.toLocaleString("en")} more`, visit.link("/entry", { id: journalOf(first) }));
    const own = shown.map((line) => [
      undefined,
      accountCell(visit, line, tags[lines.indexOf(line)]!),
      ...amountCells(visit, line),
    ]);
    return [
      {
        cells: [momentCell(visit, first.datetime), memoCell(visit, first, memo, chains, passedBadges(passed))],
        kind: "group",
      },
      ...[...own, ...(rest > 0 ? [[undefined, more]] : [])].map((cells): Row => ({ cells, kind: "muted" })),
    ];
  });
  return tableHtml({
    caption,
    columns: ["Date", "Entry", "Debit", "Credit", "Currency"],
    rows,
    optional: ["Currency"],
    isStacked: true,
  });
}
