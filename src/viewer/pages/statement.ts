// An account's page: where it stands now, and its lines with a running balance.
import {
  type Decimal,
  type Figure,
  type Measure,
  narrow,
  openingOf,
  plainView,
  type Selection,
  show,
  statementHeading,
  statementPage,
  type StatementPage,
  statementRows,
  type StoredLine,
  type View,
  VoidChains,
} from "../../internal.js";
import { accountLink, amountCells, memoCell, momentCell, sideNote } from "../parts/cells.js";
import { balanceChart } from "../parts/chart.js";
import { ACCOUNT, type Control, DATES, form } from "../parts/controls.js";
import { chooseCurrency, otherCurrencies } from "../parts/currencies.js";
import type { Page } from "../parts/frame.js";
import { accountsCell } from "../parts/hold-list.js";
import { empty, type Html, html, section } from "../parts/html.js";
import {
  linePager,
  LINES_ON_A_PAGE,
  neighboursOf,
  orderControl,
  type Position,
  positionOf,
} from "../parts/line-pages.js";
import { narrowingNote } from "../parts/narrowing.js";
import { otherSidesOf, type Side } from "../parts/other-sides.js";
import { passedBadges, type PassedLimits, readPassedLimits } from "../parts/passed-limits.js";
import { type AccountState, readAccount, standingHtml } from "../parts/standing.js";
import { type Row, tableHtml } from "../parts/table.js";
import { Mistake, NotFound, type Visit } from "../visit.js";

/** One account's lines in one currency. */
interface Statement extends Position {
  account: string;
  selection: Selection;
  measure: Measure;
}

interface Listed extends StatementPage {
  /** Oldest first. */
  lines: StoredLine[];
  chains: VoidChains;
  passed: PassedLimits;
  otherSides: Side[];
}

function balanceFigure(visit: Visit, { account, measure }: Statement, balance: Decimal): Figure {
  return measure.figure(balance.times(visit.signOf(account)));
}

async function listLines(visit: Visit, view: View, { selection, measure, order, after }: Statement): Promise<Listed> {
  const page = await statementPage(view, selection, measure, { order, after, limit: LINES_ON_A_PAGE });
  const lines = page.rows.map(({ line }) => line);
  return {
    ...page,
    lines,
    chains: await VoidChains.of(view, visit.book.name, lines),
    passed: await readPassedLimits(view, lines),
    otherSides: await otherSidesOf(visit, view, lines),
  };
}

function linesHtml(visit: Visit, statement: Statement, listed: Listed): Html {
  const { account, measure } = statement;
  const { chains, passed, otherSides } = listed;
  const page = { ...statement, ...listed };
  const summary = (label: string, balance: Decimal): Row => ({
    cells: [undefined, label, "", "", undefined, undefined, balanceFigure(visit, statement, balance)],
    kind: "group",
  });
  const ofLines = listed.rows.map(({ line, balance }, index): Row => {
    const { accounts, count } = otherSides[index]!;
    const [debit, credit] = amountCells(visit, line);
    const own =
      line.accounts === account
        ? ""
        : accountLink(visit, line.accounts, { currency: measure.currency }, line.accounts.slice(account.length + 1));
    return {
      cells: [
        momentCell(visit, line.datetime),
        memoCell(visit, line, line.memo, chains, passedBadges(passed.get(String(line._journal)))),
        own,
        accountsCell(visit, accounts, count),
        debit,
        credit,
        balanceFigure(visit, statement, balance),
      ],
    };
  });
  const { hasOlder, hasNewer } = neighboursOf(page);
  const rows = [
    summary(hasOlder ? "Brought forward" : "Opening balance", listed.opening),
    ...ofLines,
    summary(hasNewer ? "Carried forward" : "Closing balance", listed.closing),
  ];
  const table = tableHtml({
    caption: "Statement",
    columns: ["Date", "Memo", "Account", "Other side", "Debit", "Credit", "Balance"],
    rows: statement.first === "oldest" ? rows : rows.reverse(),
    optional: ["Account"],
    isStacked: true,
  });
  return html`${table}${linePager(visit, page)}`;
}

/** Finds the account, and works out which of its lines the address asks for. */
async function openStatement(
  visit: Visit,
  view: View,
  account: string,
): Promise<{ state: AccountState; statement: Statement; control: Control | undefined }> {
  const state = await readAccount(visit, view, account);
  if (!state.exists)
    throw new NotFound(`This book has no account ${show(account)}.`, "No such account", account.trim());
  const asked = visit.selection();
  const currencies = [...state.standings.keys()];
  const { currency, control } = chooseCurrency(visit, currencies);
  // Where no line has a currency, the query needs no condition on it.
  const inCurrency = currency !== null || currencies.some(Boolean) ? { ...asked, currency } : asked;
  const selection = isOwnOnly(visit) ? narrow(inCurrency, { accounts: account }) : inCurrency;
  const measure = visit.presentation.measure(currency);
  return { state, control, statement: { account, selection, measure, ...positionOf(visit, selection) } };
}

function isOwnOnly(visit: Visit): boolean {
  return visit.choice("own", ["1"]) !== undefined;
}

/** The file has every line, oldest first. It is read as it is sent, outside the page's view. */
async function statementFile(visit: Visit, account: string): Promise<Page> {
  const { store, state, statement, earlier } = await visit.read(async (view) => {
    const opened = await openStatement(visit, view, account);
    const { selection, after } = opened.statement;
    return { ...opened, store: view.store, earlier: await openingOf(view, selection, after) };
  });
  const scope = (await visit.scopeOfSums(visit.selection(), statement.measure, state.sums)).noting(
    narrowingNote(visit),
    visit.signNote,
  );
  const file = { ...statement, presentation: visit.presentation, earlier, sign: visit.signOf(account), scope };
  return {
    title: account,
    scope,
    body: html``,
    async *csv(csv) {
      yield statementHeading(csv, scope);
      yield* statementRows(plainView(store, {}), csv, file);
    },
  };
}

export async function accountPage(visit: Visit): Promise<Page> {
  await visit.open(["account", "currency", "order", "own", "after", "before"]);
  form(visit, [ACCOUNT, ...DATES, orderControl(visit)]);
  const asked = visit.selection();
  const account = asked.accounts?.[0];
  if (account === undefined) throw new Mistake("account", "Enter an account.");
  if (visit.wantsCsv) return statementFile(visit, account);

  const { state, statement, control, listed, chart } = await visit.read(async (view) => {
    const opened = await openStatement(visit, view, account);
    const listed = await listLines(visit, view, opened.statement);
    const chart = !isOwnOnly(visit) && (await balanceChart(visit, view, asked, [account], opened.statement.measure));
    return { ...opened, listed, chart };
  });
  await visit.names.load([
    account,
    ...listed.lines.map(({ accounts }) => accounts),
    ...listed.otherSides.flatMap(({ accounts }) => accounts),
  ]);
  const { currency } = statement.measure;
  const filters = form(visit, [ACCOUNT, ...DATES, control, orderControl(visit)]);
  const hasRows = listed.lines.length > 0 || listed.earlier.notes > 0;
  const lines = hasRows
    ? linesHtml(visit, statement, listed)
    : empty(`No lines${currency ? ` in ${currency}` : ""} match.`);
  const title = isOwnOnly(visit) ? "Its own lines, without those of its sub-accounts" : "Lines";
  const scope = await visit.scopeOfSums(asked, statement.measure, state.sums);
  scope.noting(scope.notes.length > 0 && state.standings.size > 1 && "The table under Now has all currencies.");
  return {
    title: account,
    subtitle: visit.names.of(account),
    scope,
    remedies: otherCurrencies(visit, statement.measure, state.sums),
    lead: html`${sideNote(visit, [account])} <a href="${visit.link("/entries", { account })}">Its entries</a>`,
    body: html`${await standingHtml(visit, state)}${section(title, html`${filters}${lines}`)}${chart}`,
    offersCsv: true,
  };
}
