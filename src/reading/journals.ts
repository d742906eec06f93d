// The reads that return journals with their lines.
import type { JournalWithLines, Page } from "../infer/results.js";
import type { WidestShape } from "../infer/shape.js";
import { withStoredForms } from "../queries/stored-forms.js";
import { parseJournalCondition } from "../queries/journals.js";
import { isBlank, parseQuery } from "../queries/parse.js";
import type { StoredJournal, StoredLine } from "../storage/documents.js";
import { filterOf } from "../storage/selection.js";
import { indexJournals } from "../storage/setup.js";
import { routedTo } from "../storage/shards/book-ranges.js";
import type { View } from "../storage/view.js";
import { groupBy } from "../values/batches.js";
import { MOST } from "../values/bounds.js";
import { parseId } from "../values/ids.js";
import { parseCount, parseFields } from "../values/plain.js";
import type { Call } from "./call.js";
import { parseCursor, sealCursor } from "./cursor.js";
import { journalsAfter, parseOrder } from "./order.js";
import { parsePopulate, populate, type Population } from "./populate.js";
import { journalRowOf, rowsOf } from "./rows.js";

type Whole = JournalWithLines<WidestShape>;

/** A search that takes this long is worth an index, which commits would otherwise pay for in vain. */
const SLOW_MS = 150;

export async function linesOfJournals(
  { store, options }: View,
  journals: readonly StoredJournal[],
): Promise<StoredLine[]> {
  if (journals.length === 0) return [];
  const books = journals.map(({ book }) => book);
  const filter = { _journal: { $in: journals.map(({ _id }) => _id) }, ...routedTo(store, books) };
  return store.lines
    .find<StoredLine>(filter, { ...options, sort: { _journal: 1, _id: 1 }, allowDiskUse: true, batchSize: 100_000 })
    .toArray();
}

export async function withLines(
  call: Call,
  journals: readonly StoredJournal[],
  lines: readonly StoredLine[],
  populations: readonly Population[] = [],
): Promise<Whole[]> {
  const of = (table: Population["table"]): Population[] => populations.filter((each) => each.table === table);
  const rows = await rowsOf(call.layout, lines, of("lines"), call.settings);
  const heads = journals.map(journalRowOf);
  await populate(call.layout, heads, of("journals"), call.settings);
  const places = groupBy(lines.keys(), (index) => String(lines[index]!._journal));
  return heads.map((journal) => ({
    ...journal,
    lines: (places.get(String(journal._id)) ?? []).map((index) => rows[index]!),
  }));
}

export async function journalWithLines(call: Call, id: unknown): Promise<Whole | null> {
  const filter = { _id: parseId("journal id", id), book: call.book.name };
  const populations = parsePopulate(call.layout, call.options.populate, true);
  const { found, lines } = await call.read(async (view) => {
    const journal = await view.store.journals.findOne<StoredJournal>(filter, view.options);
    const found = journal ? [journal] : [];
    return { found, lines: await linesOfJournals(view, found) };
  });
  return (await withLines(call, found, lines, populations))[0] ?? null;
}

export async function journals(call: Call, query: unknown): Promise<Page<Whole>> {
  const { layout, book, options } = call;
  const limit = parseCount("limit", options.limit, 1, MOST.pageSize);
  const order = parseOrder(options.order);
  const populations = parsePopulate(layout, options.populate, true);
  const { start_date, end_date, ...fields } = parseFields("query", query ?? {});
  const selection = await parseQuery(layout, book, { start_date, end_date });
  for (const key of Object.keys(fields).sort()) {
    if (key !== "voided" || !isBlank(fields[key]))
      selection.where.push(await parseJournalCondition(layout, key, fields[key]));
  }
  const kind = `journals ${order}`;
  const after = parseCursor(options.after, selection, kind);
  const { where } = withStoredForms(layout, selection, "journals");
  const filter = filterOf({ ...selection, where: [...where, ...(after ? [journalsAfter(after, order)] : [])] });
  const sort = { datetime: order, _id: order };
  const { found, lines } = await call.read(async (view) => {
    const started = Date.now();
    const how = { ...view.options, sort, limit: limit + 1, batchSize: limit + 2, allowDiskUse: true };
    const found = await view.store.journals.find<StoredJournal>(filter, how).toArray();
    if (Date.now() - started >= SLOW_MS) indexJournals(view.store);
    return { found, lines: await linesOfJournals(view, found.slice(0, limit)) };
  });
  const last = found.length > limit ? found[limit - 1] : undefined;
  return {
    results: await withLines(call, found.slice(0, limit), lines, populations),
    next: last ? sealCursor({ values: [last.datetime ?? null, last._id], tied: false }, selection, kind) : null,
  };
}
