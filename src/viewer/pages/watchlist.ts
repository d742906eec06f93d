// The accounts that need attention: those that are frozen, closed, or past a bound.
import {
  ACCOUNTS_AT_ONCE,
  accountSums,
  boundIn,
  type Excess,
  findExcesses,
  findHolds,
  groupBy,
  inBatches,
  inNaturalOrder,
  LIMITS,
  type Move,
  movesOf,
  openAt,
  serverTime,
  type StoredTerms,
  sumEach,
  type View,
} from "../../internal.js";
import { balanceRows } from "../parts/balances.js";
import { accountLink } from "../parts/cells.js";
import { currencyParam } from "../parts/currencies.js";
import type { Page } from "../parts/frame.js";
import { empty, type Html, html, tabs } from "../parts/html.js";
import { paged } from "../parts/pager.js";
import { type Row, type Table, tableCsv, tableHtml } from "../parts/table.js";
import type { Visit } from "../visit.js";

const LISTS = { frozen: "Frozen", closed: "Closed", past: "Past a bound" };

interface List extends Pick<Table, "columns" | "rows"> {
  pager: Html;
}

function findTerms({ store, options }: View, filter: object): Promise<StoredTerms[]> {
  return store.terms.find<StoredTerms>(filter, { ...options, batchSize: 10_000 }).toArray();
}

async function withStatus(visit: Visit, status: string): Promise<List> {
  const { book } = visit;
  const { found, pager } = await visit.read(async (view) => {
    const all = (await findTerms(view, { book: book.name, status })).map(({ account }) => account);
    const enforced = all.filter((account) => visit.enforcesTerms(account));
    const { shown, pager } = paged(visit, enforced.sort(inNaturalOrder));
    const found = [];
    for await (const accounts of inBatches(shown, ACCOUNTS_AT_ONCE)) {
      const sums = groupBy(await sumEach(view, { book, accounts, where: [] }), ({ account }) => account);
      found.push(...accounts.map((account) => ({ account, subtotals: sums.get(account) ?? [] })));
    }
    return { found, pager };
  });
  await visit.names.load(found.map(({ account }) => account));
  const rows = found.flatMap(({ account, subtotals }) => balanceRows(visit, account, subtotals));
  return { columns: ["Account", "Balance", "Currency"], rows, pager };
}

/** Its sum is on or past a bound of the chart, or its balance has to be looked at for other dates too. */
function isSuspect({ amount, currency, rule }: Move): boolean {
  const isPast = (limit: "min" | "max"): boolean =>
    boundIn(limit, currency, rule)?.compare(amount) === (limit === "min" ? 1 : -1);
  return rule.atEveryDate || !amount.readable || LIMITS.some(isPast);
}

/** Most accounts have no hold and no bounds of their own, and their sum shows that they are within the chart's. */
async function suspectsOf({ book, layout }: Visit, view: View): Promise<Move[]> {
  const sums = await accountSums(view, { book, where: [] });
  const lines = sums.map(({ account, currency, credit, debit }) => ({
    accounts: account,
    currency,
    credit: String(credit),
    debit: String(debit),
  }));
  const holds = await findHolds(view, openAt(book.name, undefined, await serverTime(view.store)), { lines: 1 });
  const held = movesOf(
    layout,
    book,
    holds.flatMap((hold) => hold.lines),
  );
  const bounded = await findTerms(view, {
    book: book.name,
    $or: LIMITS.map((limit) => ({ [`${limit}.0`]: { $exists: true } })),
  });
  const withOwnBounds = new Set(bounded.map(({ account }) => account));
  const posted = movesOf(layout, book, lines).filter((move) => withOwnBounds.has(move.account) || isSuspect(move));
  return [...new Map([...posted, ...held].map((move) => [move.key, move])).values()];
}

async function pastABound(visit: Visit): Promise<List> {
  const all = await visit.read(async (view) => {
    const excesses: Excess[] = [];
    for await (const moves of inBatches(await suspectsOf(visit, view), ACCOUNTS_AT_ONCE))
      excesses.push(...(await findExcesses(view, moves)));
    return excesses;
  });
  const { shown, pager } = paged(
    visit,
    all.sort((a, b) => inNaturalOrder(a.subject.account, b.subject.account)),
  );
  await visit.names.load(shown.map(({ subject }) => subject.account));
  const rows = shown.map(({ subject: { account, currency = null }, limit, bound, balance }): Row => {
    const measure = visit.presentation.measure(currency);
    const link = accountLink(visit, account, { from: null, to: null, currency: currencyParam(visit, currency) });
    const bounds = LIMITS.map((each) => (each === limit ? measure.figure(bound) : undefined));
    return { cells: [link, measure.figure(balance), ...bounds, currency ?? ""] };
  });
  return { columns: ["Account", "Balance with holds", "Minimum", "Maximum", "Currency"], rows, pager };
}

export async function watchlistPage(visit: Visit): Promise<Page> {
  await visit.open(["list", "page"]);
  const chosen = visit.choice("list", Object.keys(LISTS) as (keyof typeof LISTS)[]) ?? "frozen";
  const links = Object.entries(LISTS).map(([list, title]) => ({
    title,
    href: visit.here({ list, page: null }),
    isCurrent: list === chosen,
  }));
  const scope = (await visit.scopeOfSums({ book: visit.book, where: [] })).noting(
    visit.wantsCsv && `Only accounts that are ${LISTS[chosen].toLowerCase()}.`,
    visit.signNote,
  );
  const heading = {
    title: "Watchlist",
    scope,
    lead: "The accounts that are frozen, closed or past a bound, as they stand now.",
  };
  if (chosen === "past" && !visit.layout.chart) {
    const why = "Bounds are declared in the ledger's chart of accounts, and this viewer has no chart.";
    return { ...heading, body: html`${tabs("Lists", links)}${empty(why)}` };
  }
  const list = await (chosen === "past" ? pastABound(visit) : withStatus(visit, chosen));
  const table = tableHtml({ ...list, caption: LISTS[chosen], optional: ["Minimum", "Maximum", "Currency"] });
  return {
    ...heading,
    body: html`${tabs("Lists", links)}${list.rows.length > 0 ? table : empty(`No account is ${LISTS[chosen].toLowerCase()}.`)}${list.pager}`,
    csv: (csv) => tableCsv(csv, list, scope),
  };
}
