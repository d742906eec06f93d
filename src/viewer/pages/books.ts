import { bookNames } from "../../internal.js";
import type { Page } from "../parts/frame.js";
import { empty, html } from "../parts/html.js";
import { paged } from "../parts/pager.js";
import { linked, tableCsv, tableHtml } from "../parts/table.js";
import type { Visit } from "../visit.js";

const NO_BOOKS = "This database has no books yet. If it should have, check its name in the address, and the prefix.";

export async function booksPage(visit: Visit): Promise<Page> {
  visit.takes(["page"]);
  const names = visit.books ? [...new Set(visit.books)].sort() : await visit.read(bookNames);
  const { shown, pager } = paged(visit, names);
  const rows = shown.map((book) => ({ cells: [linked(book, visit.link("/accounts", { book }))] }));
  const table = { caption: "Books", columns: ["Book"], rows };
  return {
    title: "Books",
    body:
      names.length > 0
        ? html`${tableHtml(table)}${pager}`
        : empty(visit.books ? "There are no books for you to see." : NO_BOOKS),
    csv: (csv) => tableCsv(csv, table),
  };
}
