// Accounts as the rows of a table: indented, and no more than a page can bear.
import { depthOf, inTreeOrder, lineage } from "../values/accounts.js";
import { Decimal } from "../values/amounts/decimal.js";
import { lookalikes, speltOut } from "../values/spelling.js";
import { type Html, html, text } from "./html.js";
import type { Rich, Row } from "./table.js";
import type { Params, Visit } from "./visit.js";

const ROWS_ON_A_PAGE = 300;
const DEEPEST_INDENT = 6;

/** For each account, with its sub-accounts, an amount in each column. */
export class Tree {
  private readonly sums = new Map<string, (Decimal | undefined)[]>();

  add(account: string, column: number, amount: Decimal): void {
    for (const each of lineage(account)) {
      const row = this.sums.get(each) ?? this.sums.set(each, []).get(each)!;
      row[column] = amount.plus(row[column] ?? Decimal.ZERO);
    }
  }

  /** The accounts from one depth to another, in order. */
  rows(top: number, bottom: number = Infinity): [string, (Decimal | undefined)[]][] {
    return [...this.sums]
      .filter(([account]) => depthOf(account) >= top && depthOf(account) <= bottom)
      .sort(([a], [b]) => inTreeOrder(a, b));
  }

  /** The greatest depth at which it fits on a page, and at least one level below `top`. */
  depthToFit(top: number, most: number = ROWS_ON_A_PAGE): number {
    const counts: number[] = [];
    for (const account of this.sums.keys()) counts[depthOf(account)] = (counts[depthOf(account)] ?? 0) + 1;
    let [depth, rows] = [top + 1, (counts[top] ?? 0) + (counts[top + 1] ?? 0)];
    while (depth < counts.length && (rows += counts[depth + 1] ?? 0) <= most) depth++;
    return depth;
  }

  /** Makes the first cell of each account's row. One whose sub-accounts lie below `bottom` gets a link to them. */
  namer(visit: Visit, top: number, bottom: number, params: Params): (account: string) => Rich {
    const alike = new Set(lookalikes(this.sums.keys()).flat());
    const hidden = new Map<string, number>();
    for (const account of this.sums.keys()) {
      const parent = depthOf(account) === bottom + 1 ? lineage(account)[1]! : undefined;
      if (parent) hidden.set(parent, (hidden.get(parent) ?? 0) + 1);
    }
    return (account) => {
      const name = depthOf(account) === top ? account : account.split(":").at(-1)!;
      const count = hidden.get(account);
      const more =
        count &&
        html` <a class="more" href="${visit.link("/accounts", { ...params, account })}"
          >${count.toLocaleString("en")} inside</a
        >`;
      const link = html`<a href="${visit.link("/statement", { ...params, account })}"
        >${text(alike.has(account) ? speltOut(name) : name)}</a
      >`;
      return {
        plain: account,
        shown: html`<span class="indent-${Math.min(depthOf(account) - top, DEEPEST_INDENT)}"
          >${link}${more || ""}</span
        >`,
      };
    };
  }
}

export function pager(links: [label: string, href: string | undefined | false | null][], note?: string): Html {
  const shown = links.flatMap(([label, href]) => (href ? html`<a class="button" href="${href}">${label}</a>` : []));
  return shown.length > 0
    ? html`<nav class="pager" aria-label="Pages">${note && html`<span>${note}</span>`}${shown}</nav>`
    : html``;
}

/** The part of a long list that the parameter `page` asks for. A file gets all of it. */
export function paged<T>(visit: Visit, all: readonly T[], toRow: (item: T) => Row): { rows: Row[]; pager: Html } {
  const [page, pages] = [visit.count("page") ?? 1, Math.ceil(all.length / ROWS_ON_A_PAGE)];
  const shown = visit.wantsCsv ? all : all.slice((page - 1) * ROWS_ON_A_PAGE, page * ROWS_ON_A_PAGE);
  const [previous, next] = [
    page > 1 && visit.here({ page: Math.min(page - 1, pages) }),
    page < pages && visit.here({ page: page + 1 }),
  ];
  return {
    rows: shown.map(toRow),
    pager: pager(
      [
        ["Previous", previous],
        ["Next", next],
      ],
      `Page ${page} of ${pages}`,
    ),
  };
}
