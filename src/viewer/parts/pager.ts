// Links from one page of a long list to the next.
import type { Params, Visit } from "../visit.js";
import { type Html, html } from "./html.js";

export const ROWS_ON_A_PAGE = 300;

/** Leaves out of a link all that says where in a list it is. */
export const FIRST_PAGE: Params = { after: null, before: null, newer: null, page: null };

/** Each label has its address, or nothing where there is no such page. */
export function pager(links: Record<string, string | undefined | false | null>, note?: string): Html {
  const shown = Object.entries(links).flatMap(([label, href]) =>
    href ? html`<a class="button" href="${href}">${label}</a>` : [],
  );
  if (shown.length === 0) return html``;
  return html`<nav class="pager" aria-label="Pages">${note && html`<span>${note}</span>`}${shown}</nav>`;
}

/** The parameters of the pages on either side, where there are such pages. */
export interface Neighbours {
  newer: Params | undefined;
  older: Params | undefined;
}

/** The links of a list that is in the order of time. `kept` are parameters for all of them. */
export function timePager(visit: Visit, { newer, older }: Neighbours, kept: Params = {}): Html {
  const to = (params: Params | undefined): string | undefined =>
    params && visit.here({ ...FIRST_PAGE, ...kept, ...params });
  const isMoved = Object.keys(FIRST_PAGE).some((name) => visit.params.has(name));
  const isOldestFirst = kept.order === "oldest";
  const first = isMoved && to({});
  const links = isOldestFirst
    ? { "First page": first, Previous: to(older), Next: to(newer) }
    : { Newest: first, Newer: to(newer), Older: to(older) };
  const others = [newer && "newer", older && "older"].filter(Boolean).join(" and ");
  return html`${pager(links)}${others && html`<p class="on-paper">There are ${others} ones, which are not on this page.</p>`}`;
}

/** How to read a page of a list that has the newest first. `after` asks for what is older than a place, and `newer` for the rest. */
export function turnAsked(visit: Visit): { order: "asc" | "desc"; cursor: string | undefined } {
  return visit.params.has("newer")
    ? { order: "asc", cursor: visit.text("newer") }
    : { order: "desc", cursor: visit.text("after") };
}

type Cursor = string | null | undefined;

/** The links of such a page. `ahead` goes on in the way that it was read, and `behind` goes back. */
export function turnPager(visit: Visit, ahead: Cursor, behind: Cursor): Html {
  const [newer, older] = turnAsked(visit).order === "asc" ? [ahead, behind] : [behind, ahead];
  return timePager(visit, { newer: newer ? { newer } : undefined, older: older ? { after: older } : undefined });
}

/** The part of a long list that the parameter `page` asks for. A file gets all of it, and so does `page=all`, for printing. */
export function paged<T>(visit: Visit, all: readonly T[]): { shown: readonly T[]; pager: Html } {
  if (visit.wantsCsv || visit.text("page") === "all") return { shown: all, pager: html`` };
  const pages = Math.ceil(all.length / ROWS_ON_A_PAGE);
  const page = Math.max(1, Math.min(visit.count("page") ?? 1, pages));
  const links = {
    Previous: page > 1 && visit.here({ page: page - 1 }),
    Next: page < pages && visit.here({ page: page + 1 }),
    "All rows, to print": pages > 1 && visit.here({ page: "all" }),
  };
  return {
    shown: all.slice((page - 1) * ROWS_ON_A_PAGE, page * ROWS_ON_A_PAGE),
    pager: pager(links, `Page ${page} of ${pages}`),
  };
}
