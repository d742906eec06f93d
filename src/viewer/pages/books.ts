import { bookNames } from "../../reading/accounts.js";
import type { Page } from "../frame.js";
import { empty, html } from "../html.js";
import { linked, tableCsv, tableHtml } from "../table.js";
import { paged } from "../tree.js";
import type { Visit } from "../visit.js";

export async function booksPage(visit: Visit): Promise<Page> {
  visit.takes(["page"]);
  const names = visit.source.books?.toSorted() ?? (await visit.read(bookNames));
  const { rows, pager } = paged(visit, names, (book) => ({ cells: [linked(book, visit.link("/accounts", { book }))] }));
  const table = { caption: "Books", columns: ["Book"], rows };
  const none = "This database has no books yet. If it should have, check its name in the address, and the prefix.";
  return {
    title: "Books",
    body: names.length > 0 ? html`${tableHtml(table)}${pager}` : empty(none),
    csv: () => tableCsv(table),
  };
}
