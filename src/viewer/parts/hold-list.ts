// A list of holds, with the accounts that each would take money from and give it to.
import {
  debitsOf,
  type Figure,
  groupBy,
  hasExpired,
  type HoldOutcome,
  netOf,
  type NewLine,
  openStore,
  outcomesOf,
  plainView,
  type StoredHold,
} from "../../internal.js";
import type { Visit } from "../visit.js";
import { accountLink, badge, memoOf, momentCell } from "./cells.js";
import { type Currency } from "./currencies.js";
import { html } from "./html.js";
import { passedBadges } from "./passed-limits.js";
import { linked, linkedNumber, type Rich, type Row, type Table } from "./table.js";

const ACCOUNTS_SHOWN = 3;

export function statusOf(hold: StoredHold, now: Date): string {
  if (hold.status === "open") return hasExpired(hold, now) ? "Expired" : "Open";
  return hold.status === "captured" ? "Captured" : "Released";
}

/** Some lines, split by their currency. */
export function byCurrency<Line extends NewLine>({ presentation }: Visit, lines: readonly Line[]): Line[][] {
  return [...groupBy(lines, (line) => presentation.currencyOf(line) ?? "").values()];
}

/** The total debits of some lines of one currency. */
export function amountOf({ presentation }: Visit, lines: readonly NewLine[]): Figure {
  return presentation.measure(presentation.currencyOf(lines[0]!)).figure(debitsOf(lines));
}

/** A few accounts in one cell. `count` is how many there are in all. */
export function accountsCell(visit: Visit, accounts: readonly string[], count: number = accounts.length): Rich {
  const shown = accounts.slice(0, ACCOUNTS_SHOWN);
  const rest = count > shown.length && html`<div>and ${(count - shown.length).toLocaleString("en")} more</div>`;
  return {
    plain: accounts.join(", "),
    shown: html`${shown.map((account) => html`<div>${accountLink(visit, account).shown}</div>`)}${rest}`,
  };
}

export const AS_CAPTURED = "Later voids and refunds are not taken off what was captured.";

/** The titles of a hold's figures. */
export const HOLD_FIGURES = ["Amount", "Held", "Freed", "Captured", "Voided"];

/** A hold in each of its currencies, with its figures in the order of their titles. */
export function holdFigures(
  { presentation }: Visit,
  whole: HoldOutcome,
): { outcome: HoldOutcome; currency: Currency; figures: (Figure | undefined)[] }[] {
  return [...new Set(whole.lines.map((line) => presentation.currencyOf(line)))].map((currency) => {
    const outcome = whole.only((line) => presentation.currencyOf(line) === currency);
    const { amount, held, freed, captured, voided } = outcome;
    const figures = [amount, held, freed, captured, voided].map(
      (each) => each && presentation.measure(currency).figure(each),
    );
    return { outcome, currency, figures };
  });
}

/** With `account`, a column says what each open hold would do to that account, and what each other one did. */
export async function holdTable(
  visit: Visit,
  caption: string,
  holds: readonly StoredHold[],
  now: Date,
  account?: string,
): Promise<Table> {
  // The amounts of a captured entry never change, so this needs no view of the same instant.
  const outcomes = await outcomesOf(plainView(await openStore(visit.layout), {}), holds, now);
  const accountsOn = (lines: readonly NewLine[], side: 1 | -1): string[] => [
    ...new Set(lines.filter((line) => (netOf(line).sign || side) === side).map(({ accounts }) => accounts)),
  ];
  await visit.names.load(
    holds.flatMap(({ lines }) => [
      ...accountsOn(lines, -1).slice(0, ACCOUNTS_SHOWN),
      ...accountsOn(lines, 1).slice(0, ACCOUNTS_SHOWN),
    ]),
  );
  const rows = outcomes.flatMap((whole) => {
    const { hold } = whole;
    const href = visit.link("/hold", { id: String(hold._id) });
    const memo = linked(memoOf(hold.journal.memo), href);
    const marks = html`${!whole.isOpen && badge(statusOf(hold, now))}${passedBadges(hold._ignored)}`;
    return holdFigures(visit, whole).map(({ outcome, currency, figures }): Row => {
      const measure = visit.presentation.measure(currency);
      return {
        cells: [
          momentCell(visit, hold.createdAt ?? hold.lines[0]!.timestamp),
          { plain: memo.plain, shown: html`${memo.shown}${marks}` },
          accountsCell(visit, accountsOn(outcome.lines, -1)),
          accountsCell(visit, accountsOn(outcome.lines, 1)),
          ...figures.map((figure) => linkedNumber(figure, href)),
          account === undefined ? undefined : measure.figure(outcome.effectOn(account).times(visit.signOf(account))),
          currency ?? "",
          hold.expiresAt ? momentCell(visit, hold.expiresAt) : "Never",
        ],
      };
    });
  });
  const optional = [...HOLD_FIGURES, "This account", "Currency"];
  const columns = ["Placed", "Hold", "Debits", "Credits", ...optional, "Expires"];
  return { caption, columns, rows, optional, isStacked: true, lastInFile: ["Amount", "Voided"] };
}
