// What happened before and after an entry: the hold that it captured, its voids, and its refunds.
import {
  capturesOf,
  ConsistencyError,
  distinctIds,
  groupBy,
  type LeftToRefund,
  leftToRefund,
  type ObjectId,
  refundedLineOf,
  type StoredHold,
  type StoredJournal,
  type StoredLine,
  type View,
  VoidChains,
} from "../../internal.js";
import type { Visit } from "../visit.js";
import { memoCell, momentCell } from "./cells.js";
import { amountOf, byCurrency } from "./hold-list.js";
import { type Html, html, section } from "./html.js";
import { linkedNumber, type Row, tableHtml } from "./table.js";

const MOST_RELATED = 100;

/** Some entries, each as its lines. */
export interface Entries {
  entries: StoredLine[][];
  hasMore: boolean;
}

export interface Story {
  hold: StoredHold | null;
  captures: Entries;
  /** The entry that it reverses or refunds. */
  original: Entries;
  /** The entries that reverse or refund it. */
  followers: Entries;
  chains: VoidChains;
  /** It is absent for an entry that is damaged. */
  left: LeftToRefund | undefined;
}

/** The lines of some entries, in the order of `ids`. */
export async function entriesOf({ store, options }: View, book: string, ids: readonly ObjectId[]): Promise<Entries> {
  const wanted = ids.slice(0, MOST_RELATED);
  const how = { ...options, sort: { _journal: 1, _id: 1 }, allowDiskUse: true, batchSize: 10_000 } as const;
  const lines =
    wanted.length > 0 ? await store.lines.find<StoredLine>({ _journal: { $in: wanted } }, how).toArray() : [];
  const byJournal = groupBy(
    lines.filter((line) => line.book === book),
    (line) => String(line._journal),
  );
  return {
    entries: wanted.map((id) => byJournal.get(String(id))).filter((each) => each !== undefined),
    hasMore: ids.length > MOST_RELATED,
  };
}

async function followersOf({ store, options }: View, id: ObjectId): Promise<ObjectId[]> {
  const pipeline = [
    { $match: { _original_journal: id } },
    { $group: { _id: "$_journal", timestamp: { $min: "$timestamp" } } },
    { $sort: { timestamp: 1, _id: 1 } },
    { $limit: MOST_RELATED + 1 },
  ];
  return distinctIds((await store.lines.aggregate(pipeline, options).toArray()).map(({ _id }) => _id));
}

async function leftOf(
  { book, presentation }: Visit,
  view: View,
  journal: StoredJournal | null,
  lines: StoredLine[],
): Promise<LeftToRefund | undefined> {
  if (!journal || lines.length === 0 || lines.length !== journal._transactions?.length) return undefined;
  // Without the app's ledger, the data has said whether amounts are exact.
  const store = { ...view.store, layout: { ...view.store.layout, money: presentation.money } };
  return leftToRefund({ ...view, store }, book, { journal, lines }).catch((error: unknown) => {
    if (error instanceof ConsistencyError) return undefined;
    throw error;
  });
}

export async function readStory(
  visit: Visit,
  view: View,
  id: ObjectId,
  journal: StoredJournal | null,
  lines: StoredLine[],
): Promise<Story> {
  const { store, options } = view;
  const book = visit.book.name;
  const captured = { $or: [{ "capture.journal": id }, { "parts.journal": id }] };
  const found = store.hasTotals ? await store.holds.findOne<StoredHold>(captured, options) : null;
  const hold = found?.book === book ? found : null;
  const captures = await entriesOf(view, book, hold ? capturesOf(hold) : []);
  const original = await entriesOf(view, book, distinctIds([lines[0]?._original_journal]));
  const followers = await entriesOf(view, book, await followersOf(view, id));
  const all = [lines, ...captures.entries, ...original.entries, ...followers.entries].flat();
  const chains = await VoidChains.of(view, book, all);
  return { hold, captures, original, followers, chains, left: await leftOf(visit, view, journal, lines) };
}

/** A row for each currency of an entry. */
export function relatedRows(visit: Visit, relation: string, lines: StoredLine[], chains: VoidChains): Row[] {
  const first = lines[0]!;
  const href = visit.link("/entry", { id: String(first._journal) });
  return byCurrency(visit, lines).map((own) => ({
    cells: [
      relation,
      momentCell(visit, first.datetime),
      memoCell(visit, first, first.memo, chains),
      linkedNumber(amountOf(visit, own), href),
      visit.presentation.currencyOf(own[0]!) ?? "",
    ],
  }));
}

export function relatedHtml(caption: string, rows: readonly Row[], hasMore: boolean): Html {
  if (rows.length === 0) return html``;
  const table = tableHtml({
    caption,
    columns: ["Relation", "Date", "Entry", "Amount", "Currency"],
    rows,
    optional: ["Currency"],
    isStacked: true,
  });
  return section(
    caption,
    html`${table}${hasMore && html`<p>There are more. Only the first ${MOST_RELATED} are shown.</p>`}`,
  );
}

/** The entry that `lines` are of reverses the one before it, refunds it, or only names it. */
export function relationOf(lines: readonly StoredLine[], chains: VoidChains): "reversal" | "refund" | "other" {
  if (chains.isReversal(lines[0]!._journal)) return "reversal";
  return refundedLineOf(lines[0]!) ? "refund" : "other";
}
