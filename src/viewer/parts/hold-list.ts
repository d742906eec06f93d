// A list of holds, with the accounts that each would take money from and give it to.
import {
  type Figure,
  groupBy,
  hasExpired,
  lineage,
  netOf,
  type NewLine,
  type ObjectId,
  openStore,
  type StoredHold,
  type StoredLine,
  sumOf,
} from "../../internal.js";
import type { Visit } from "../visit.js";
import { accountLink, badge, memoOf, momentCell } from "./cells.js";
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
  const debits = lines.map(netOf).filter((net) => net.sign < 0 || !net.readable);
  return presentation.measure(presentation.currencyOf(lines[0]!)).figure(sumOf(debits).times(-1));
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

/** The lines that each hold's captures posted, by the hold's id. A captured entry never changes, so this needs no view. */
async function capturedLines({ layout }: Visit, holds: readonly StoredHold[]): Promise<Map<string, NewLine[]>> {
  const ids = holds.flatMap(capturesOf);
  const store = await openStore(layout);
  const lines = ids.length > 0 ? await store.lines.find<StoredLine>({ _journal: { $in: ids } }).toArray() : [];
  const byJournal = groupBy(lines, (line) => String(line._journal));
  return new Map(
    holds.map((hold) => [String(hold._id), capturesOf(hold).flatMap((id) => byJournal.get(String(id)) ?? [])]),
  );
}

export function capturesOf({ parts = [], capture }: StoredHold): ObjectId[] {
  return [...parts, ...(capture ? [capture] : [])].map(({ journal }) => journal);
}

/** What some lines of one currency would add to an account, on its normal side. */
function effectOn(visit: Visit, account: string, lines: readonly NewLine[]): Figure {
  const own = lines.filter(({ accounts }) => lineage(accounts).includes(account));
  const measure = visit.presentation.measure(visit.presentation.currencyOf(lines[0]!));
  return measure.figure(sumOf(own.map(netOf)).times(visit.signOf(account)));
}

/** With `account`, a column says what each hold would do to that account. */
export async function holdTable(
  visit: Visit,
  caption: string,
  holds: readonly StoredHold[],
  now: Date,
  account?: string,
): Promise<Table> {
  const captured = await capturedLines(visit, holds);
  const accountsOn = (lines: readonly NewLine[], side: 1 | -1): string[] => [
    ...new Set(lines.filter((line) => (netOf(line).sign || side) === side).map(({ accounts }) => accounts)),
  ];
  await visit.names.load(
    holds.flatMap(({ lines }) => [
      ...accountsOn(lines, -1).slice(0, ACCOUNTS_SHOWN),
      ...accountsOn(lines, 1).slice(0, ACCOUNTS_SHOWN),
    ]),
  );
  const rows = holds.flatMap((hold) => {
    const href = visit.link("/hold", { id: String(hold._id) });
    const status = statusOf(hold, now);
    const memo = linked(memoOf(hold.journal.memo), href);
    return byCurrency(visit, hold.lines).map((lines): Row => {
      const currency = visit.presentation.currencyOf(lines[0]!);
      const posted = captured.get(String(hold._id))!.filter((line) => visit.presentation.currencyOf(line) === currency);
      const amount = linkedNumber(amountOf(visit, lines), href);
      return {
        cells: [
          momentCell(visit, hold.createdAt ?? lines[0]!.timestamp),
          {
            plain: memo.plain,
            shown: html`${memo.shown}${status !== "Open" && badge(status)}${passedBadges(hold._ignored)}`,
          },
          accountsCell(visit, accountsOn(lines, -1)),
          accountsCell(visit, accountsOn(lines, 1)),
          status === "Open" ? amount : undefined,
          status === "Released" || status === "Expired" ? amount : undefined,
          posted.length > 0 ? linkedNumber(amountOf(visit, posted), href) : undefined,
          account === undefined ? undefined : linkedNumber(effectOn(visit, account, lines), href),
          currency ?? "",
          hold.expiresAt ? momentCell(visit, hold.expiresAt) : "Never",
        ],
      };
    });
  });
  const optional = ["Held", "Freed", "Captured", "This account", "Currency"];
  const columns = ["Placed", "Hold", "Debits", "Credits", ...optional, "Expires"];
  return { caption, columns, rows, optional, minor: ["Placed", "Credits", "Expires"] };
}
