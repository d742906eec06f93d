// The cells that several pages share: dates, accounts, memos and amounts.
import {
  columnPrinter,
  CREDITS_MINUS_DEBITS,
  dayAt,
  type Figure,
  isDate,
  momentAt,
  type NewLine,
  type OutlineRow,
  refundedLineOf,
  type StoredLine,
  TYPES_ASSUMED,
  type VoidChains,
} from "../../internal.js";
import type { Params, Visit } from "../visit.js";
import { facts, type Html, html, text } from "./html.js";
import { type Cell, linked, type Rich } from "./table.js";

const DEEPEST_INDENT = 6;

/** Custom fields and meta as text, each with its dotted path. */
export type Tags = readonly (readonly [path: string, value: string])[];

export function dayCell({ layout }: Visit, date: unknown): Rich {
  const plain = isDate(date) ? dayAt(layout.calendar.zone, date) : String(date ?? "");
  return { plain, shown: html`<span class="date">${plain}</span>` };
}

/** A date with its time of day, on the ledger's clocks. */
export function momentCell({ layout }: Visit, date: unknown): Rich {
  if (!isDate(date)) return { plain: String(date ?? ""), shown: text(String(date ?? "")) };
  const plain = momentAt(layout.calendar.zone, date);
  const [day, time] = plain.split(" ");
  return { plain, shown: html`<span class="date">${day}</span> <span class="time">${time}</span>` };
}

/** The same as text, with the name of the time zone. */
export function momentOf(visit: Visit, date: unknown): string {
  const { plain } = momentCell(visit, date);
  return isDate(date) ? `${plain} ${visit.layout.calendar.zone.name}` : plain;
}

export function badge(label: string): Html {
  return html` <span class="badge">${label}</span>`;
}

export function badges(visit: Visit, line: StoredLine, chains: VoidChains): Html {
  const isReversal = chains.isReversal(line._journal);
  const id = chains.restoredBy(line._journal);
  const stands = id && html` <a class="badge" href="${visit.link("/entry", { id })}">Stands: its void was undone</a>`;
  const names = [
    line.voided && !id && "Voided",
    isReversal && "Reversal",
    !isReversal && refundedLineOf(line) && "Refund",
  ];
  return html`${names.map((name) => name && badge(name))}${stands}`;
}

export function memoOf(memo: unknown): string {
  return String(memo ?? "") || "(no memo)";
}

export function memoCell(visit: Visit, line: StoredLine, memo: unknown, chains: VoidChains, moreBadges?: Html): Rich {
  const link = linked(memoOf(memo), visit.link("/entry", { id: String(line._journal) }));
  return { plain: String(memo ?? ""), shown: html`${link.shown}${badges(visit, line, chains)}${moreBadges}` };
}

/** A link to an account's page, with the app's name for it if that is loaded. */
export function accountLink(visit: Visit, account: string, params: Params = {}, label: string = account): Rich {
  const name = visit.names.of(account);
  const link = linked(label || "(empty)", visit.link("/statement", { account, ...params }));
  return { plain: account, shown: html`${link.shown}${name && html` <span class="name">${text(name)}</span>`}` };
}

/** A line's account, with its fields below. */
export function accountCell(visit: Visit, line: NewLine, fields: Tags): Rich {
  const link = accountLink(visit, String(line.accounts), { currency: visit.presentation.currencyOf(line) });
  const tags = fields.map(([name, value]) => html`<span class="tag"><span>${text(name)}</span> ${text(value)}</span> `);
  return { plain: link.plain, shown: html`${link.shown}${tags.length > 0 && html`<div class="tags">${tags}</div>`}` };
}

/** Figures that stand out above a page, each with its title and its currency. */
export function figureFacts(pairs: readonly (readonly [string, Figure | number | undefined])[]): Html {
  const print = columnPrinter(pairs.map(([, figure]) => figure));
  const shown = (figure: Figure | number): Html =>
    typeof figure === "number"
      ? html`${figure.toLocaleString("en")}`
      : html`${print(figure)} ${figure.currency && html`<small>${text(figure.currency)}</small>`}`;
  return facts(
    pairs.map(([title, figure]) => figure !== undefined && [title, shown(figure)]),
    "figures",
  );
}

export function indented(level: number, content: Html): Html {
  return html`<span class="indent-${Math.min(level, DEEPEST_INDENT)}">${content}</span>`;
}

/** An account in a tree. One whose sub-accounts are not shown gets a link to them. */
export function outlineCell(
  visit: Visit,
  { account, label, level, hasMore }: Omit<OutlineRow, "amounts">,
  params: Params,
): Rich {
  const more =
    hasMore && html` <a class="more" href="${visit.link("/accounts", { ...params, account })}">Sub-accounts</a>`;
  return { plain: account, shown: indented(level, html`${accountLink(visit, account, params, label).shown}${more}`) };
}

/** The debit, the credit and the currency of a line. */
export function amountCells({ presentation }: Visit, line: NewLine): [debit: Cell, credit: Cell, currency: string] {
  return [presentation.side(line, "debit"), presentation.side(line, "credit"), presentation.currencyOf(line) ?? ""];
}

/** Says on which side the balances of some accounts are shown. */
export function sideNote({ layout, types }: Visit, accounts: readonly string[]): string {
  if (layout.chart) return "Balances are on each account's normal side.";
  const typed = accounts.filter((account) => types.typeOf(account) !== undefined);
  if (typed.length === 0) return CREDITS_MINUS_DEBITS;
  const others = typed.length < accounts.length ? ", or else credits minus debits" : "";
  return `Balances are on each account's normal side${others}. ${TYPES_ASSUMED}`;
}
