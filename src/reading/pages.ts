// The reads that return rows.
import type { Page, Rows } from "../infer/results.js";
import type { WidestShape } from "../infer/shape.js";
import { isBlank, parseQuery } from "../queries/parse.js";
import type { StoredLine } from "../storage/documents.js";
import type { Selection } from "../storage/selection.js";
import { inTurn } from "../storage/session.js";
import { setUpLater } from "../storage/setup.js";
import { openStore } from "../storage/store.js";
import { ignore } from "../storage/turns.js";
import { plainView, type View } from "../storage/view.js";
import { MOST } from "../values/bounds.js";
import { parseCount, parseFields } from "../values/plain.js";
import type { Call } from "./call.js";
import { cursorAfter, parseCursor } from "./cursor.js";
import { batchesOf, linesOf, type Range } from "./lines.js";
import { withJournalsFound } from "./lookups.js";
import { parseOrder } from "./order.js";
import { parsePopulate } from "./populate.js";
import { type AnyRow, rowsOf } from "./rows.js";
import { totalOf } from "./sums.js";

/** Apps pass these on from an address, so digits will do. */
function parsePaging(field: string, value: unknown): number {
  return isBlank(value)
    ? 0
    : parseCount(field, typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value, 0);
}

export async function ledger(call: Call, query: unknown): Promise<Rows<WidestShape>> {
  const { layout, book } = call;
  const { perPage, page, ...filters } = parseFields("query", query ?? {});
  // As in Medici, a `perPage` of 0 means no paging.
  const limit = parsePaging("perPage", perPage) || undefined;
  const skip = Math.max(parsePaging("page", page) - 1, 0) * (limit ?? 0);
  const populations = parsePopulate(layout, call.options.populate);
  const { lines, total } = await call.readLines(await parseQuery(layout, book, filters), async (view, selection) => {
    const lines = await linesOf(view, selection, { order: "desc", skip, limit });
    const isLastPage = limit === undefined || (lines.length < limit && (lines.length > 0 || skip === 0));
    const total = isLastPage ? skip + lines.length : (await totalOf(view, selection)).notes;
    return { lines, total };
  });
  return { results: await rowsOf(layout, lines, populations, call.settings), total };
}

/** One page of lines, and the cursor for the next if there is one. */
export async function pageOf(
  view: View,
  selection: Selection,
  range: Range,
): Promise<{ lines: StoredLine[]; next: string | null }> {
  const { order, limit } = range;
  const lines = await linesOf(view, selection, { ...range, limit: limit && limit + 1 });
  if (limit === undefined || lines.length <= limit) return { lines, next: null };
  lines.pop();
  return { lines, next: cursorAfter(lines, selection, order) };
}

export async function page(call: Call, query: unknown): Promise<Page<AnyRow>> {
  const { layout, book, options } = call;
  const limit = parseCount("limit", options.limit, 1, MOST.pageSize);
  const order = parseOrder(options.order);
  const populations = parsePopulate(layout, options.populate);
  const asked = await parseQuery(layout, book, query);
  const after = parseCursor(options.after, asked, order);
  const { lines, next } = await call.readLines(asked, (view, selection) =>
    pageOf(view, selection, { order, after, limit }),
  );
  return { results: await rowsOf(layout, lines, populations, call.settings), next };
}

export async function* stream(call: Call, query: unknown): AsyncGenerator<AnyRow, void, undefined> {
  const { layout, book, options, settings } = call;
  const order = parseOrder(options.order);
  const populations = parsePopulate(layout, options.populate);
  const asked = await parseQuery(layout, book, query);
  const store = await openStore(layout);
  const close = call.open();
  const view = plainView(store, settings);
  let batches: AsyncGenerator<StoredLine[]> | undefined;
  const nextLines = async (): Promise<StoredLine[] | undefined> => {
    batches ??= batchesOf(view, await withJournalsFound(view, asked), { order });
    const { done, value } = await batches.next();
    return done ? undefined : value;
  };
  try {
    // The session is free between batches, for the loop's body to use.
    for (let lines; (lines = await inTurn(store, settings.session, nextLines, [book.name]));)
      yield* await rowsOf(layout, lines, populations, settings);
  } finally {
    await batches?.return(undefined).catch(ignore);
    await close();
    setUpLater(store, settings.session);
  }
}
