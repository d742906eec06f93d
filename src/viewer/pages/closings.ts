import { listClosings } from "../../rules/closings/closings.js";
import { dayCell, momentOf } from "../entry-parts.js";
import type { Page } from "../frame.js";
import { empty, html } from "../html.js";
import { tableCsv, tableHtml } from "../table.js";
import type { Visit } from "../visit.js";

export async function closingsPage(visit: Visit): Promise<Page> {
  await visit.open([]);
  const closings = await visit.read((view) => listClosings(view, visit.book.name));
  const rows = closings.toReversed().map(({ through, seal, lines, closedAt, reopened }) => ({
    cells: [
      { ...dayCell(visit, through), plain: through.toISOString() },
      reopened ? `Reopened ${dayCell(visit, reopened.at).plain}: ${reopened.reason}` : "Closed",
      lines,
      momentOf(visit, closedAt),
      { plain: seal, shown: html`<code class="seal">${seal}</code>` },
    ],
  }));
  const table = { caption: "Closings", columns: ["Through", "Status", "Lines", "Closed at", "Seal"], rows, minor: [3] };
  return {
    title: "Closings",
    lead: html`A closed period takes no more entries, and its seal is a hash of its lines.
      <a href="${visit.link("/verify")}">Verify</a> checks each.`,
    body: rows.length > 0 ? tableHtml(table) : empty("No period of this book has been closed."),
    csv: () => tableCsv(table),
  };
}
