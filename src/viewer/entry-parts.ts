// The parts of an entry that its own page and the list of entries share.
import { refundedLineOf } from "../rules/voids/reversal.js";
import type { StoredLine } from "../storage/documents.js";
import { isDate } from "../values/time/dates.js";
import { dayAt } from "../values/time/periods.js";
import { type Html, html, text } from "./html.js";
import { type Cell, linked, type Rich } from "./table.js";
import type { Visit } from "./visit.js";

export function dayCell({ layout }: Visit, date: unknown): Rich {
  const plain = isDate(date) ? dayAt(layout.calendar.zone, date) : String(date ?? "");
  return { plain, shown: html`<span class="date">${plain}</span>` };
}

/** A date with its time of day, on the ledger's clocks. */
export function momentOf({ layout: { calendar } }: Visit, date: unknown): string {
  const wall = isDate(date) && (new Date(calendar.zone.wallAt(date.getTime())).toJSON() as string | null);
  return wall ? `${wall.replace(/T(.{8}).*/, " $1")} ${calendar.zone.name}` : String(date ?? "");
}

/** `reversals` are the ids of the journals that are known to reverse another. */
export function badges(line: StoredLine, reversals: ReadonlyMap<string, string>): Html {
  const isReversal = reversals.has(String(line._journal));
  const names = [line.voided && "Voided", isReversal && "Reversal", !isReversal && refundedLineOf(line) && "Refund"];
  return html`${names.map((name) => name && html` <span class="badge">${name}</span>`)}`;
}

export function memoCell(visit: Visit, line: StoredLine, memo: unknown, reversals: ReadonlyMap<string, string>): Rich {
  const link = linked(String(memo ?? "") || "(no memo)", visit.link("/entry", { id: String(line._journal) }));
  return { plain: String(memo ?? ""), shown: html`${link.shown}${badges(line, reversals)}` };
}

/** A line's account, with its fields below. */
export function accountCell(visit: Visit, line: StoredLine, fields: readonly [string, string][]): Rich {
  const [account, currency] = [String(line.accounts), visit.amounts.currencyOf(line) || undefined];
  const link = linked(account, visit.link("/statement", { account, currency }));
  const tags = fields.map(([name, value]) => html`<span class="tag"><span>${text(name)}</span> ${text(value)}</span> `);
  return { plain: account, shown: html`${link.shown}${tags.length > 0 && html`<div class="tags">${tags}</div>`}` };
}

export function amountCells({ amounts }: Visit, line: StoredLine): [debit: Cell, credit: Cell] {
  const currency = amounts.currencyOf(line);
  return [amounts.side(line.debit, currency), amounts.side(line.credit, currency)];
}
