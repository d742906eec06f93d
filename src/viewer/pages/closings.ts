import { closingNotes, closingsOf, closingStatus } from "../../internal.js";
import { dayCell, momentOf } from "../parts/cells.js";
import type { Page } from "../parts/frame.js";
import { empty, html } from "../parts/html.js";
import { tableCsv, tableHtml } from "../parts/table.js";
import type { Visit } from "../visit.js";

export async function closingsPage(visit: Visit): Promise<Page> {
  await visit.open([]);
  const closings = await visit.read((view) => closingsOf(view, visit.book.name));
  const rows = closings.toReversed().map((closing) => {
    const { through, seal = "", lines, closedAt } = closing;
    const sheet = visit.link("/trial-balance", visit.paramsFor({ to: through }));
    return {
      cells: [
        { plain: through.toISOString(), shown: html`<a href="${sheet}">${dayCell(visit, through).shown}</a>` },
        closingStatus(visit.layout.calendar.zone, closing),
        lines,
        momentOf(visit, closedAt),
        { plain: seal, shown: html`<code class="seal">${seal}</code>` },
      ],
    };
  });
  const table = {
    caption: "Closings",
    columns: ["Through", "Status", "Lines", "Closed at", "Seal"],
    rows,
    isStacked: true,
  };
  const scope = visit.scopeOf({ book: visit.book, where: [] }).noting(...closingNotes(closings));
  return {
    title: "Closings",
    scope,
    remedies: html` <a href="${visit.link("/verify", { run: 1 })}">Verify it now</a>`,
    lead: "A closed period takes no more entries, and its seal is a hash of its lines.",
    body: rows.length > 0 ? tableHtml(table) : empty("No period of this book has been closed."),
    csv: (csv) => tableCsv(csv, table, scope),
  };
}
