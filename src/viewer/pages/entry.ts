import { journalsInVoids, voidsAmong } from "../../rules/voids/chains.js";
import { refundedLineOf } from "../../rules/voids/reversal.js";
import { CORE_JOURNAL_KEYS } from "../../schemas/journal.js";
import type { StoredJournal, StoredLine } from "../../storage/documents.js";
import { groupBy } from "../../values/batches.js";
import { parseId } from "../../values/ids.js";
import { accountCell, amountCells, badges, dayCell, memoCell, momentOf } from "../entry-parts.js";
import { fieldsOfLines, leavesOf } from "../fields.js";
import type { Page } from "../frame.js";
import { facts, html, text } from "../html.js";
import { withoutPrivate } from "../private-fields.js";
import { tableCsv, tableHtml } from "../table.js";
import { NotFound, type Visit } from "../visit.js";

const MOST_RELATED_LINES = 2_000;

export async function entryPage(visit: Visit): Promise<Page> {
  await visit.open(["id"]);
  const [id, book] = [parseId("id", visit.text("id") ?? ""), visit.book.name];
  return visit.read(async (view) => {
    const { store, options } = view;
    const linesWhere = async (filter: object, limit: number): Promise<StoredLine[]> =>
      (await store.lines.find<StoredLine>(filter, { ...options, limit }).toArray()).filter(
        (line) => line.book === book,
      );
    const journal = await store.journals.findOne<StoredJournal>({ _id: id, book }, options);
    const lines = await linesWhere({ _journal: id }, 0);
    const [first] = lines;
    if (!journal && !first) throw new NotFound(`This book has no entry ${id}.`);

    const original = first?._original_journal ? await linesWhere({ _journal: first._original_journal }, 1) : [];
    const followers = [
      ...groupBy(await linesWhere({ _original_journal: id }, MOST_RELATED_LINES), (line) =>
        String(line._journal),
      ).values(),
    ].map(([line]) => line!);
    const { reverses } = await voidsAmong(view, book, journalsInVoids([...lines, ...original, ...followers]));
    /** How a later entry stands to the one that it names. */
    const relation = (line: StoredLine): 0 | 1 | 2 =>
      reverses.has(String(line._journal)) ? 0 : refundedLineOf(line) ? 1 : 2;
    const related = [
      ...original.map((line) => [["Reverses", "Refunds part of", "Follows"][relation(first!)], line] as const),
      ...followers.map((line) => [["Reversed by", "Refunded by", "Followed by"][relation(line)], line] as const),
    ].map(([how, line]) => ({
      cells: [how, dayCell(visit, line.datetime), memoCell(visit, line, line.memo, reverses)],
    }));

    const { memo, datetime, void_reason } = journal ?? first!;
    const fields = await fieldsOfLines(visit, lines);
    const rows = lines.map((line, index) => {
      const own: [string, string][] = [
        ...(line.memo === memo ? [] : [["memo", String(line.memo)] as [string, string]]),
        ...fields[index]!,
      ];
      return {
        cells: [accountCell(visit, line, own), ...amountCells(visit, line), visit.amounts.currencyOf(line)],
        own,
      };
    });
    const columns = [
      "Account",
      "Debit",
      "Credit",
      ...(lines.some((line) => visit.amounts.currencyOf(line)) ? ["Currency"] : []),
    ];
    const visible = withoutPrivate(visit.layout.tables.journals.model.schema, journal ?? {});
    const custom = Object.entries(visible).filter(([key]) => !CORE_JOURNAL_KEYS.has(key));
    const details = facts([
      ["Date", momentOf(visit, datetime)],
      first && ["Recorded", momentOf(visit, first.timestamp)],
      ["Id", html`<code>${String(id)}</code>`],
      void_reason !== undefined && ["Void reason", text(String(void_reason))],
      ...leavesOf(Object.fromEntries(custom)).map(([name, value]) => [name, text(value)] as const),
    ]);
    const saved = rows.map(({ cells, own }) => ({ cells: [...cells, own.map((pair) => pair.join(": ")).join("; ")] }));
    return {
      title: String(memo ?? "") || "(no memo)",
      lead: html`An entry.${first && badges(first, reverses)}${!journal && " Its journal is missing."}`,
      body: html`${details}${tableHtml({ caption: "Lines", columns, rows })}
      ${
        related.length > 0 &&
        html`<h2>Related entries</h2>
          ${tableHtml({ caption: "Related entries", columns: ["Relation", "Date", "Entry"], rows: related })}`
      }`,
      csv: () =>
        tableCsv({ caption: "Lines", columns: ["Account", "Debit", "Credit", "Currency", "Fields"], rows: saved }),
    };
  });
}
