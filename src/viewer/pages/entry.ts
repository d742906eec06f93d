// One entry: its lines, and what happened before and after it.
import { ignoredIn, parseId, type StoredJournal, type StoredLine } from "../../internal.js";
import { tagsOfJournal, tagsOfLines } from "../fields/tags.js";
import {
  accountCell,
  amountCells,
  badges,
  figureFacts,
  memoOf,
  momentCell,
  momentOf,
  type Tags,
} from "../parts/cells.js";
import type { Page } from "../parts/frame.js";
import { amountOf } from "../parts/hold-list.js";
import { facts, type Html, html, text } from "../parts/html.js";
import { passedBadges } from "../parts/passed-limits.js";
import { readStory, relatedHtml, relatedRows, relationOf, type Story } from "../parts/story.js";
import { linked, type Row, tableCsv, tableHtml } from "../parts/table.js";
import { NotFound, type Visit } from "../visit.js";

const OF_ORIGINAL = { reversal: "Reverses", refund: "Refunds part of", other: "Follows" };
const OF_FOLLOWER = { reversal: "Reversed by", refund: "Refunded by", other: "Followed by" };

function storyRows(visit: Visit, lines: StoredLine[], { hold, captures, original, followers, chains }: Story): Row[] {
  const isThis = (entry: StoredLine[]): boolean => String(entry[0]!._journal) === String(lines[0]?._journal);
  const ofHold = hold && [
    "Captures the hold",
    momentCell(visit, hold.createdAt ?? hold.lines[0]?.timestamp),
    linked(memoOf(hold.journal.memo), visit.link("/hold", { id: String(hold._id) })),
  ];
  return [
    ...(ofHold ? [{ cells: ofHold }] : []),
    ...captures.entries.flatMap((entry) =>
      relatedRows(visit, isThis(entry) ? "This capture" : "Another capture", entry, chains),
    ),
    ...original.entries.flatMap((entry) => relatedRows(visit, OF_ORIGINAL[relationOf(lines, chains)], entry, chains)),
    ...followers.entries.flatMap((entry) => relatedRows(visit, OF_FOLLOWER[relationOf(entry, chains)], entry, chains)),
  ];
}

/** The entry's amount, how much of it has been refunded, and what is left. */
function refundFigures(visit: Visit, lines: StoredLine[], { left }: Story): Html {
  if (!left?.isRefundable) return html``;
  const measure = visit.presentation.measure(visit.presentation.currencyOf(lines[0]!));
  return figureFacts([
    ["Amount", amountOf(visit, lines)],
    ["Refunded", measure.figure(left.refunded)],
    ["Left to refund", measure.figure(left.total)],
  ]);
}

export async function entryPage(visit: Visit): Promise<Page> {
  await visit.open(["id"]);
  const id = parseId("id", visit.text("id") ?? "");
  const book = visit.book.name;
  const { journal, lines, story } = await visit.read(async (view) => {
    const { store, options } = view;
    const journal = await store.journals.findOne<StoredJournal>({ _id: id, book }, options);
    const found = await store.lines.find<StoredLine>({ _journal: id }, { ...options, batchSize: 10_000 }).toArray();
    const lines = found.filter((line) => line.book === book);
    if (!journal && lines.length === 0)
      throw new NotFound(`This book has no entry ${id}.`, "No such entry", String(id));
    return { journal, lines, story: await readStory(visit, view, id, journal, lines) };
  });

  const [first] = lines;
  const { memo, datetime, void_reason } = journal ?? first!;
  await visit.names.load(lines.map(({ accounts }) => accounts));
  const tags = (await tagsOfLines(visit, lines)).map((own, index): Tags =>
    lines[index]!.memo === memo ? own : [["memo", String(lines[index]!.memo)], ...own],
  );
  const hasRefunds =
    story.left?.isRefundable && story.followers.entries.some((entry) => relationOf(entry, story.chains) === "refund");
  const rows = lines.map((line, index) => {
    const measure = visit.presentation.measure(visit.presentation.currencyOf(line));
    const left = hasRefunds ? measure.figure(story.left!.ofLines[index]!) : undefined;
    return { cells: [accountCell(visit, line, tags[index]!), ...amountCells(visit, line), left] };
  });
  const columns = ["Account", "Debit", "Credit", "Currency"];
  const table = tableHtml({
    caption: "Lines",
    columns: [...columns, "Left to refund"],
    rows,
    optional: ["Currency", "Left to refund"],
    isStacked: true,
  });
  const details = facts([
    ["Date", momentOf(visit, datetime)],
    first && ["Recorded", momentOf(visit, first.timestamp)],
    ["Id", html`<code>${String(id)}</code>`],
    void_reason !== undefined && ["Void reason", text(String(void_reason))],
    ...(await tagsOfJournal(visit, journal ?? {})).map(([name, value]) => [name, text(value)] as const),
  ]);
  const related = relatedHtml(
    "Related entries",
    storyRows(visit, lines, story),
    story.captures.hasMore || story.followers.hasMore,
  );
  const saved = rows.map(({ cells }, index) => ({
    cells: [
      ...cells.slice(0, columns.length),
      tags[index]!.map((pair) => pair.join(": ")).join("; "),
      momentCell(visit, datetime),
      String(id),
      String(memo ?? ""),
    ],
  }));
  const passed = passedBadges(ignoredIn(visit.layout, journal ?? {}));
  return {
    title: memoOf(memo),
    lead: html`An entry.${first && badges(visit, first, story.chains)}${passed}${!journal && " Its journal is missing."}`,
    body: html`${refundFigures(visit, lines, story)}${details}${table}${related}`,
    csv: (csv) =>
      tableCsv(
        csv,
        { columns: [...columns, "Fields", "Date", "Entry", "Memo"], rows: saved },
        visit.scopeOf({ book: visit.book, where: [] }),
      ),
  };
}
