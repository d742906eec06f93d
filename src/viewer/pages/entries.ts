import { parseCursor, sealCursor } from "../../reading/cursor.js";
import { Csv, csvFormat } from "../../reading/export/csv.js";
import { exported, type Format } from "../../reading/export/entries.js";
import { linesOf } from "../../reading/lines.js";
import { placeAfter } from "../../reading/order.js";
import { journalsInVoids, voidsAmong } from "../../rules/voids/chains.js";
import type { StoredJournal, StoredLine } from "../../storage/documents.js";
import { withJournalsFound } from "../../storage/query/journals.js";
import type { Selection } from "../../storage/query/selection.js";
import { plainView, type View } from "../../storage/view.js";
import { readAmount } from "../../values/amounts/money.js";
import { toDecimal128 } from "../../values/amounts/server.js";
import { groupBy } from "../../values/batches.js";
import { InvalidInputError } from "../../values/errors/index.js";
import { parseId } from "../../values/ids.js";
import { parseName } from "../../values/names.js";
import { literally } from "../../values/patterns.js";
import { ACCOUNT, type Control, DATES, form } from "../controls.js";
import { accountCell, amountCells, dayCell, memoCell } from "../entry-parts.js";
import { FIELD, fieldControls, fieldFilters, fieldsOfLines } from "../fields.js";
import type { Page } from "../frame.js";
import { empty, html } from "../html.js";
import { withoutPrivate } from "../private-fields.js";
import { type Row, tableHtml } from "../table.js";
import { pager } from "../tree.js";
import type { Visit } from "../visit.js";

const ON_A_PAGE = { entries: 25, matchingLines: 100, linesOfOne: 8 };
const LAST_ID = "f".repeat(24);

const CONTROLS: Control[] = [
  ...DATES,
  ACCOUNT,
  { name: "memo", label: "Memo has" },
  { name: "amount", label: "Amount", hint: "12.50, or 10..20" },
  {
    name: "voided",
    label: "Voided",
    options: [
      ["", "Show"],
      ["hide", "Hide"],
    ],
  },
];

/** An amount on either side, whether it is stored as a double or as a decimal. */
function amountFilter(given: string): Record<string, unknown> {
  const ends = given.split("..").map((end) => (end.trim() === "" ? undefined : readAmount(end)));
  if (
    ends.length > 2 ||
    !ends.some(Boolean) ||
    ends.some((end) => end && !(end.readable && end.fits(34) && end.places <= 34))
  )
    throw new InvalidInputError("amount", given, "expected an amount such as 12.50, or a range such as 10..20");
  const [least, most] = [ends[0], ends.at(-1)];
  const conditions = [Number, (text: string) => toDecimal128(readAmount(text))].map((spell) => ({
    ...(ends.length === 2 && { $ne: 0 }),
    ...(least && { $gte: spell(String(least)) }),
    ...(most && { $lte: spell(String(most)) }),
  }));
  return { $or: conditions.flatMap((condition) => [{ debit: condition }, { credit: condition }]) };
}

async function selectionOf(visit: Visit): Promise<Selection> {
  const [memo, amount] = [visit.text("memo"), visit.text("amount")];
  const { where, ofJournal } = await fieldFilters(visit);
  if (memo !== undefined) where.push({ memo: new RegExp(literally(parseName("memo", memo)), "i") });
  if (amount !== undefined) where.push(amountFilter(amount));
  return { ...visit.selection(), where, ofJournal, excludeVoided: visit.choice("voided", ["hide"]) === "hide" };
}

/** The rows of some whole entries, each given by one of its lines. */
async function rowsOf(visit: Visit, view: View, heads: StoredLine[]): Promise<{ rows: Row[]; hasCurrencies: boolean }> {
  const { store, options } = view;
  const [book, ids] = [visit.book.name, heads.map(({ _journal }) => _journal)];
  const journals = await store.journals.find<StoredJournal>({ _id: { $in: ids }, book }, options).toArray();
  const all = await store.lines
    .find<StoredLine>({ _journal: { $in: ids } }, { ...options, batchSize: 10_000 })
    .toArray();
  const byJournal = groupBy(
    all.filter((line) => line.book === book),
    (line) => String(line._journal),
  );
  const entries = heads.map((head) => byJournal.get(String(head._journal)) ?? [head]);
  const shown = entries.flatMap((lines) => lines.slice(0, ON_A_PAGE.linesOfOne));
  const fields = await fieldsOfLines(visit, shown);
  const { reverses } = await voidsAmong(view, book, journalsInVoids(heads));
  const rows = entries.flatMap((lines): Row[] => {
    const first = lines[0]!;
    const memo = journals.find(({ _id }) => String(_id) === String(first._journal))?.memo ?? first.memo;
    const own = lines.slice(0, ON_A_PAGE.linesOfOne).map((line): Row => {
      const account = accountCell(visit, line, fields[shown.indexOf(line)]!);
      return {
        cells: [undefined, account, ...amountCells(visit, line), visit.amounts.currencyOf(line)],
        kind: "muted",
      };
    });
    const rest = lines.length - own.length;
    const more: Row[] =
      rest > 0 ? [{ cells: [undefined, `and ${rest.toLocaleString("en")} more`], kind: "muted" }] : [];
    return [
      { cells: [dayCell(visit, first.datetime), memoCell(visit, first, memo, reverses)], kind: "group" },
      ...own,
      ...more,
    ];
  });
  return { rows, hasCurrencies: shown.some((line) => visit.amounts.currencyOf(line)) };
}

/** The lines' CSV, without their private fields. */
function visibleCsv({ layout }: Visit): Format {
  const format = csvFormat(new Csv());
  const visible = (line: StoredLine): StoredLine => withoutPrivate(layout.tables.lines.model.schema, line);
  return { ...format, entry: (entry) => format.entry({ ...entry, lines: entry.lines.map(visible) }) };
}

export async function entriesPage(visit: Visit): Promise<Page> {
  await visit.open([...CONTROLS.map(({ name }) => name), "key", "value", "after"], FIELD);
  const asked = await selectionOf(visit);
  const after = parseCursor(visit.text("after"), asked, "entries");
  return visit.read(async (view) => {
    const selection = await withJournalsFound(view, asked);
    async function* csv(): AsyncGenerator<string> {
      for await (const [text] of exported(plainView(view.store, {}), selection, visibleCsv(visit))) yield text;
    }
    if (visit.wantsCsv) return { title: "Entries", body: html``, csv };

    const lines = await linesOf(view, selection, { order: "desc", after, limit: ON_A_PAGE.matchingLines });
    const all = [...groupBy(lines, (line) => String(line._journal)).values()].map(([head]) => head!);
    const heads = all.slice(0, ON_A_PAGE.entries);
    // The next page starts after the whole of the last entry, however many of its lines matched.
    const place = heads.length > 0 && placeAfter([heads[0]!, { ...heads.at(-1), _id: parseId("id", LAST_ID) }]);
    const hasMore = all.length > heads.length || lines.length === ON_A_PAGE.matchingLines;
    const next = place && hasMore && sealCursor(place, asked, "entries");
    const { rows, hasCurrencies } = await rowsOf(visit, view, heads);
    const columns = ["Date", "Entry", "Debit", "Credit", ...(hasCurrencies ? ["Currency"] : [])];
    const links = pager([
      ["Newest", after && visit.here({ after: null })],
      ["Older", next && visit.here({ after: next })],
    ]);
    return {
      title: "Entries",
      lead: "Newest first. An entry shows if one of its lines matches every filter.",
      body: html`${form(visit, CONTROLS, fieldControls(visit))}
      ${rows.length > 0 ? tableHtml({ caption: "Entries", columns, rows }) : empty("No entries match.")}${links}`,
      csv,
    };
  });
}
