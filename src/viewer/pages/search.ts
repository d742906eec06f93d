// The results of the search box. The text is tried as each kind of thing that it could be.
import {
  parseCursor,
  parseName,
  type Place,
  sealCursor,
  serverTime,
  type StoredHold,
  type View,
} from "../../internal.js";
import { balanceRows } from "../parts/balances.js";
import { badge, momentOf } from "../parts/cells.js";
import { type EntryList, entryListHtml, listEntries } from "../parts/entry-list.js";
import type { Page } from "../parts/frame.js";
import { holdTable } from "../parts/hold-list.js";
import { empty, type Html, html, section, text } from "../parts/html.js";
import { pager } from "../parts/pager.js";
import { tableHtml } from "../parts/table.js";
import { findAccounts, type FoundAccount, MOST_ACCOUNTS } from "../search/accounts.js";
import { findById, type FoundById, MOST_OF_A_KEY } from "../search/ids.js";
import {
  MOST_ADDED_UP,
  MOST_HOLDS,
  scanHolds,
  scanLines,
  SCANNED_HOLDS,
  SCANNED_LINES,
  textFilter,
} from "../search/scan.js";
import type { Visit } from "../visit.js";

const HELP =
  "Type part of an account's name, the id of an entry, a line or a hold, an idempotency key, the value of a field that has an index, an amount, or words of a memo.";

/** What the first page has besides the scan of lines. */
interface QuickResults {
  accounts: FoundAccount[];
  hasMoreAccounts: boolean;
  byId: FoundById;
  entriesById: EntryList;
  holds: StoredHold[];
  areHoldsPartial: boolean;
  now: Date;
}

async function quickResults(visit: Visit, view: View, typed: string, named: readonly string[]): Promise<QuickResults> {
  const { store } = view;
  const book = visit.book.name;
  const { accounts, hasMore } = await findAccounts(visit, view, typed.trim(), named);
  const byId = await findById(view, book, typed);
  const now = store.hasTotals ? await serverTime(store) : new Date();
  const held = store.hasTotals ? await scanHolds(visit, view, typed.trim(), byId.ofHolds) : undefined;
  const entriesById = await listEntries(view, book, byId.lines);
  return {
    accounts,
    hasMoreAccounts: hasMore,
    byId,
    entriesById,
    holds: held?.holds ?? [],
    areHoldsPartial: held?.isPartial ?? false,
    now,
  };
}

async function accountsHtml(visit: Visit, { accounts, hasMoreAccounts }: QuickResults): Promise<Html> {
  if (accounts.length === 0) return html``;
  await visit.names.load(accounts.map(({ account }) => account));
  const rows = accounts.flatMap(({ account, subtotals, status }) => {
    const label = visit.enforcesTerms(account) && { open: undefined, frozen: "Frozen", closed: "Closed" }[status];
    return balanceRows(visit, account, subtotals, label ? badge(label) : undefined);
  });
  const table = tableHtml({
    caption: "Accounts",
    columns: ["Account", "Balance", "Currency"],
    rows,
    optional: ["Currency"],
  });
  return section(
    "Accounts",
    html`${table}${hasMoreAccounts && html`<p>More than ${MOST_ACCOUNTS} accounts match. Type more of the name.</p>`}`,
  );
}

async function byIdHtml(visit: Visit, { byId, entriesById, now }: QuickResults): Promise<Html> {
  const { kinds, lines, holds, hasMore } = byId;
  if (lines.length + holds.length === 0) return html``;
  const entries = lines.length > 0 && (await entryListHtml(visit, "Entries by id or key", entriesById));
  const held = holds.length > 0 && tableHtml(await holdTable(visit, "Holds by id or key", holds, now));
  return section(
    `It is ${kinds.join(", and ")}`,
    html`${entries}${held}${hasMore && html`<p>There are more. At most ${MOST_OF_A_KEY} are shown, which may not be the newest.</p>`}`,
  );
}

async function holdsHtml(visit: Visit, { holds, areHoldsPartial, now }: QuickResults): Promise<Html> {
  const limits = `Only the newest ${SCANNED_HOLDS.toLocaleString("en")} holds are searched, only ${MOST_ADDED_UP.toLocaleString("en")} of them for a sum of several lines or captures, and only ${MOST_HOLDS} are shown.`;
  const note = areHoldsPartial && html`<p class="lead">${limits}</p>`;
  if (holds.length === 0) return html`${note}`;
  return section(
    "Holds with this amount, memo or value",
    html`${tableHtml(await holdTable(visit, "Holds", holds, now))}${note}`,
  );
}

/** Says how far the scan looked. */
function reachOf(visit: Visit, isFirstPage: boolean, count: number, isFull: boolean, end: Place | undefined): string {
  if (isFull) return "These are the newest that match. There may be older ones.";
  if (!end)
    return `The search for an amount or a memo read ${isFirstPage ? "every line of the book" : "all the older lines"}.`;
  const which = `${isFirstPage ? "newest" : "next"} ${count.toLocaleString("en")} lines`;
  return `The search for an amount or a memo read the ${which}, back to ${momentOf(visit, end.values[0])}.`;
}

export async function searchPage(visit: Visit): Promise<Page> {
  await visit.open(["q", "after"]);
  const typed = visit.text("q") ?? "";
  const query = typed.trim();
  if (query === "") return { title: "Search", body: empty(HELP) };
  parseName("q", query);
  const book = visit.book.name;
  const filter = textFilter(visit, query);
  const whole = { book: visit.book, where: [] };
  const kind = `search ${query}`;
  const after = parseCursor(visit.text("after"), whole, kind);
  const named = after ? [] : await visit.names.find(query);

  const { quick, count, scanned, list } = await visit.read(async (view) => {
    const quick = after ? undefined : await quickResults(visit, view, typed, named);
    const isFound = quick !== undefined && quick.accounts.length + quick.byId.kinds.length > 0;
    const count = isFound ? SCANNED_LINES.brief : SCANNED_LINES.usual;
    const scanned = await scanLines(view, book, filter, after, count);
    return { quick, count, scanned, list: await listEntries(view, book, scanned.lines) };
  });

  const first = quick && [
    await byIdHtml(visit, quick),
    await accountsHtml(visit, quick),
    await holdsHtml(visit, quick),
  ];
  const hasEntries = list.entries.length > 0;
  const entries =
    hasEntries && section("Entries with this amount or memo", await entryListHtml(visit, "Entries", list));
  const isEmpty =
    !hasEntries &&
    !(quick && [quick.accounts, quick.holds, quick.byId.lines, quick.byId.holds].some(({ length }) => length > 0));
  const next = list.next ?? scanned.end;
  const further = next && visit.here({ after: sealCursor(next, whole, kind) });
  const nothing = isEmpty && empty(further ? "Nothing was found so far." : `Nothing was found. ${HELP}`);
  return {
    title: "Search",
    ...(quick?.accounts.length && { scope: await visit.scopeOfSums(whole) }),
    lead: html`For “${text(query)}”, in all dates.`,
    body: html`${first}${entries}${nothing}
      <p class="lead reach">${reachOf(visit, !after, count, list.next !== undefined, scanned.end)}</p>
      ${pager({ Newest: after && visit.here({ after: null }), "Search older lines": further })}`,
  };
}
