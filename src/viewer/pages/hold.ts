// One hold: its status, its lines and its captures.
import { capturesOf, outcomesOf, parseId, serverTime, type StoredHold } from "../../internal.js";
import { tagsOfJournal, tagsOfLines } from "../fields/tags.js";
import { accountCell, amountCells, badge, figureFacts, memoOf, momentOf } from "../parts/cells.js";
import type { Page } from "../parts/frame.js";
import { AS_CAPTURED, HOLD_FIGURES, holdFigures, statusOf } from "../parts/hold-list.js";
import { facts, html, section, text } from "../parts/html.js";
import { passedBadges } from "../parts/passed-limits.js";
import { entriesOf, relatedHtml, relatedRows } from "../parts/story.js";
import { tableHtml } from "../parts/table.js";
import { NotFound, type Visit } from "../visit.js";

export async function holdPage(visit: Visit): Promise<Page> {
  await visit.open(["id"]);
  const id = parseId("id", visit.text("id") ?? "");
  const book = visit.book.name;
  const { hold, now, outcome, captures } = await visit.read(async (view) => {
    const hold = await view.store.holds.findOne<StoredHold>({ _id: id, book }, view.options);
    if (!hold) throw new NotFound(`This book has no hold ${id}.`, "No such hold", String(id));
    const captures = await entriesOf(view, book, capturesOf(hold));
    const now = await serverTime(view.store);
    const [outcome] = await outcomesOf(view, [hold], now);
    return { hold, now, outcome: outcome!, captures };
  });

  const { journal, lines, expiresAt, createdAt = lines[0]?.timestamp } = hold;
  const status = statusOf(hold, now);
  await visit.names.load(lines.map(({ accounts }) => accounts));
  const tags = await tagsOfLines(visit, lines);
  const rows = lines.map((line, index) => ({
    cells: [accountCell(visit, line, tags[index]!), ...amountCells(visit, line)],
  }));
  const table = tableHtml({
    caption: "Lines",
    columns: ["Account", "Debit", "Credit", "Currency"],
    rows,
    optional: ["Currency"],
  });
  const details = facts([
    ["Placed", momentOf(visit, createdAt)],
    hold.dated && ["Date of its entry", momentOf(visit, journal.datetime)],
    [status === "Expired" ? "Expired" : "Expires", expiresAt ? momentOf(visit, expiresAt) : "Never"],
    ["Id", html`<code>${String(id)}</code>`],
    ...(await tagsOfJournal(visit, journal)).map(([name, value]) => [name, text(value)] as const),
  ]);
  const captured = captures.entries.flatMap((entry) => relatedRows(visit, "Captured by", entry, outcome.chains));
  const figures = holdFigures(visit, outcome).map(({ figures }) =>
    figureFacts(HOLD_FIGURES.map((title, index) => [title, figures[index]])),
  );
  return {
    title: memoOf(journal.memo),
    lead: html`A hold.${badge(status)}${passedBadges(hold._ignored)}
    ${status === "Open" ? "It sets money aside, and posts nothing until it is captured." : "It no longer sets any money aside."}
    ${captured.length > 0 && AS_CAPTURED}`,
    body: html`${figures}${details}${section(status === "Open" ? "What is held" : "What it last held", table)}${relatedHtml("Captures", captured, captures.hasMore)}`,
  };
}
