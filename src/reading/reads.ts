// The reads that return sums or rows.
import { lineage } from "../values/accounts.js";
import { inTurn } from "../storage/session.js";
import { openStore } from "../storage/store.js";
import { plainView, type View } from "../storage/view.js";
import { InvalidInputError } from "../values/errors/index.js";
import { parseQuery, parseSumQuery } from "../storage/query/parse.js";
import type { Selection } from "../storage/query/selection.js";
import type { StoredJournal, StoredLine } from "../storage/documents.js";
import { MOST } from "../values/bounds.js";
import { parseId } from "../values/ids.js";
import { type Fields, parseCount, parseFields } from "../values/plain.js";
import type { Call } from "./call.js";
import { cursorAfter, parseCursor } from "./cursor.js";
import { batchesOf, linesOf, type Range } from "./lines.js";
import type { Order } from "./order.js";
import { parsePopulate, rowsOf } from "./rows.js";
import { totalOf } from "./sums.js";

export async function balance(call: Call, query: unknown): Promise<{ balance: number | string; notes: number }> {
  const { layout, book } = call;
  const selection = await parseSumQuery(layout, book, query);
  const sum = await call.read((view) => totalOf(view, selection));
  const unit = { precision: book.precision, currency: selection.currency };
  return { balance: layout.money.present(layout.money.balance(sum, unit), unit), notes: sum.notes };
}

export async function ledger(call: Call, query: unknown): Promise<{ results: Fields[]; total: number }> {
  const { layout, book } = call;
  const { perPage, page, ...filters } = parseFields("query", query ?? {});
  // As in Medici, a `perPage` of 0 means no paging.
  const limit = parseCount("perPage", perPage ?? 0, 0) || undefined;
  const skip = (parseCount("page", page ?? 1, 1) - 1) * (limit ?? 0);
  const populations = parsePopulate(layout, call.options.populate);
  const selection = await parseQuery(layout, book, filters);
  return call.read(async (view) => {
    const lines = await linesOf(view, selection, { order: "desc", skip, limit });
    const isLastPage = limit === undefined || (lines.length < limit && (lines.length > 0 || skip === 0));
    const total = isLastPage ? skip + lines.length : (await totalOf(view, selection)).notes;
    return { results: await rowsOf(layout, lines, populations, call.settings), total };
  });
}

function parseOrder(order: unknown = "desc"): Order {
  if (order === "asc" || order === "desc") return order;
  throw new InvalidInputError("order", order, 'expected "asc" or "desc"');
}

/** One page of lines, and the cursor for the next if there is one. */
export async function pageOf(
  view: View,
  selection: Selection,
  { order, after, limit }: Range,
): Promise<{ lines: StoredLine[]; next: string | null }> {
  const lines = await linesOf(view, selection, { order, after, limit: limit && limit + 1 });
  if (limit === undefined || lines.length <= limit) return { lines, next: null };
  lines.pop();
  return { lines, next: cursorAfter(lines, selection, order) };
}

export async function page(call: Call, query: unknown): Promise<{ results: Fields[]; next: string | null }> {
  const { layout, book, options } = call;
  const limit = parseCount("limit", options.limit, 1, MOST.pageSize);
  const order = parseOrder(options.order);
  const populations = parsePopulate(layout, options.populate);
  const selection = await parseQuery(layout, book, query);
  const after = parseCursor(options.after, selection, order);
  return call.read(async (view) => {
    const { lines, next } = await pageOf(view, selection, { order, after, limit });
    return { results: await rowsOf(layout, lines, populations, call.settings), next };
  });
}

export async function* stream(call: Call, query: unknown): AsyncGenerator<Fields, void, undefined> {
  const { layout, book, options, settings } = call;
  const order = parseOrder(options.order);
  const populations = parsePopulate(layout, options.populate);
  const selection = await parseQuery(layout, book, query);
  const batches = batchesOf(plainView(await openStore(layout), settings), selection, { order });
  const nextRows = async (): Promise<Fields[] | undefined> => {
    const { done, value } = await batches.next();
    return done ? undefined : rowsOf(layout, value, populations, settings);
  };
  try {
    // The session is free between batches, for the loop's body to use.
    for (let rows; (rows = await (settings.session ? inTurn(settings.session, nextRows) : nextRows()));) yield* rows;
  } finally {
    await batches.return(undefined);
    call.setUpLater();
  }
}

export async function journalWithLines(call: Call, id: unknown): Promise<Fields | null> {
  const { layout, book } = call;
  const _id = parseId("journal id", id);
  const populations = parsePopulate(layout, call.options.populate);
  return call.read(async ({ store, options }) => {
    const journal = await store.journals.findOne<StoredJournal>({ _id, book: book.name }, options);
    if (!journal) return null;
    const lines = await store.lines.find<StoredLine>({ _journal: _id }, { ...options, sort: { _id: 1 } }).toArray();
    return { ...journal, lines: await rowsOf(layout, lines, populations, call.settings) };
  });
}

export async function listAccounts(call: Call): Promise<string[]> {
  // `distinct` would be refused past 16 MB of names. This form still skips through the index as it does.
  const pipeline = [
    { $match: { book: call.book.name } },
    { $sort: { book: 1, accounts: 1 } },
    { $group: { _id: "$accounts" } },
  ];
  const groups = await call.read(({ store, options }) =>
    store.lines.aggregate(pipeline, { ...options, allowDiskUse: true, batchSize: 100_000 }).toArray(),
  );
  return [...new Set(groups.flatMap(({ _id }) => (typeof _id === "string" ? lineage(_id) : [])))].sort();
}
