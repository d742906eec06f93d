// An account's page: where it stands now, and its lines with a running balance.
import {
  batchesOf,
  type Csv,
  type Decimal,
  type Figure,
  groupBy,
  InvalidInputError,
  journalsInVoids,
  type Measure,
  narrow,
  openingOf,
  type Order,
  pageOf,
  parseCursor,
  type Place,
  placeAfter,
  plainView,
  RunningBalance,
  type Selection,
  show,
  type StoredLine,
  type Sum,
  type View,
  voidsAmong,
} from "../../internal.js";
import { accountLink, amountCells, dayCell, memoCell, momentCell, sideNote } from "../parts/cells.js";
import { balanceChart } from "../parts/chart.js";
import { ACCOUNT, type Control, DATES, form } from "../parts/controls.js";
import { chooseCurrency } from "../parts/currencies.js";
import type { Page } from "../parts/frame.js";
import { accountsCell } from "../parts/hold-list.js";
import { empty, type Html, html, section } from "../parts/html.js";
import { otherSidesOf, type Side } from "../parts/other-sides.js";
import { FIRST_PAGE, pager } from "../parts/pager.js";
import { passedBadges, type PassedLimits, readPassedLimits } from "../parts/passed-limits.js";
import { type AccountState, readAccount, standingHtml } from "../parts/standing.js";
import { csvRow, type Row, tableHtml } from "../parts/table.js";
import { NotFound, type Visit } from "../visit.js";

const LINES_ON_A_PAGE = 100;

/** One account's lines in one currency. */
interface Statement {
  account: string;
  selection: Selection;
  measure: Measure;
  order: Order;
  /** Where the page before this one ended. */
  after: Place | undefined;
}

interface Listed {
  lines: StoredLine[];
  next: string | null;
  /** The sum of all that is older than the page. */
  opening: Sum;
  reversals: ReadonlyMap<string, string>;
  passed: PassedLimits;
  otherSides: Side[];
}

/** The newest lines come first, except in the statement of a period that has a start. */
function orderOf(visit: Visit): Order {
  if (visit.params.has("after") || visit.wantsCsv) return "asc";
  if (visit.params.has("before")) return "desc";
  const chosen = visit.choice("order", ["newest", "oldest"]) ?? (visit.params.has("from") ? "oldest" : "newest");
  return chosen === "oldest" ? "asc" : "desc";
}

function orderControl({ params }: Visit): Control {
  const usual = params.has("from") ? "Oldest" : "Newest";
  const other = params.has("from") ? "Newest" : "Oldest";
  return {
    name: "order",
    label: "Order",
    options: [
      ["", `${usual} first`],
      [other.toLowerCase(), `${other} first`],
    ],
  };
}

function balanceFigure(visit: Visit, { account, measure }: Statement, balance: Decimal): Figure {
  return measure.figure(balance.times(visit.signOf(account)));
}

async function listLines(visit: Visit, view: View, { selection, order, after }: Statement): Promise<Listed> {
  const { lines, next } = await pageOf(view, selection, { order, after, limit: LINES_ON_A_PAGE, inWindows: true });
  const oldest = order === "asc" ? after : next ? placeAfter(lines) : undefined;
  return {
    lines,
    next,
    opening: await openingOf(view, selection, oldest, order),
    reversals: (await voidsAmong(view, visit.book.name, journalsInVoids(lines))).reverses,
    passed: await readPassedLimits(view, lines),
    otherSides: await otherSidesOf(visit, view, lines),
  };
}

function linesHtml(visit: Visit, statement: Statement, listed: Listed): Html {
  const { lines, next, opening, reversals, passed, otherSides } = listed;
  const { account, measure, order, after } = statement;
  const isOldestFirst = order === "asc";
  const running = new RunningBalance(measure, opening);
  const summary = (label: string): Row => ({
    cells: [undefined, label, "", "", undefined, undefined, balanceFigure(visit, statement, running.balance)],
    kind: "group",
  });
  const lineRow = (index: number): Row => {
    const line = lines[index]!;
    const { accounts, count } = otherSides[index]!;
    const [debit, credit] = amountCells(visit, line);
    const own =
      line.accounts === account
        ? ""
        : accountLink(visit, line.accounts, { currency: measure.currency }, line.accounts.slice(account.length + 1));
    const balance = balanceFigure(visit, statement, running.add(line));
    return {
      cells: [
        momentCell(visit, line.datetime),
        memoCell(visit, line, line.memo, reversals, passedBadges(passed.get(String(line._journal)))),
        own,
        accountsCell(visit, accounts, count),
        debit,
        credit,
        balance,
      ],
    };
  };
  // In either order, the lines of one entry are added up as they were written.
  const entries = [...groupBy([...lines.keys()], (index) => String(lines[index]!._journal)).values()];
  const oldestFirst = (isOldestFirst ? entries : entries.reverse()).flat();
  const rows = [
    summary((isOldestFirst ? after : next) ? "Brought forward" : "Opening balance"),
    ...oldestFirst.map(lineRow),
    summary((isOldestFirst ? next : after) ? "Carried forward" : "Closing balance"),
  ];
  const table = tableHtml({
    caption: "Statement",
    columns: ["Date", "Memo", "Account", "Other side", "Debit", "Credit", "Balance"],
    rows: isOldestFirst ? rows : rows.reverse(),
    optional: ["Account"],
    minor: ["Other side"],
  });
  const first = after && visit.here({ ...FIRST_PAGE, order: isOldestFirst ? "oldest" : "newest" });
  const links = isOldestFirst
    ? { "First page": first, Next: next && visit.here({ after: next }) }
    : { Newest: first, Older: next && visit.here({ before: next }) };
  return html`${table}${pager(links)}`;
}

/** The file has every line, oldest first. It is read as it is sent, outside the page's view. */
async function* statementCsv(
  visit: Visit,
  view: View,
  csv: Csv,
  statement: Statement,
  opening: Sum,
): AsyncGenerator<string> {
  const { selection, measure, after } = statement;
  const scope = visit.scopeOf(selection, measure).columns;
  const running = new RunningBalance(measure, opening);
  const columns = ["Date", "Memo", "Account", "Debit", "Credit", "Balance", "Time", "Entry", ...Object.keys(scope)];
  const first = [
    undefined,
    "Opening balance",
    "",
    undefined,
    undefined,
    balanceFigure(visit, statement, running.balance),
    "",
    "",
  ];
  const rowOf = (line: StoredLine): string => {
    const [debit, credit] = amountCells(visit, line);
    const balance = balanceFigure(visit, statement, running.add(line));
    const time = momentCell(visit, line.datetime).plain.split(" ")[1];
    return csvRow(csv, [
      dayCell(visit, line.datetime),
      String(line.memo ?? ""),
      line.accounts,
      debit,
      credit,
      balance,
      time,
      String(line._journal),
      ...Object.values(scope),
    ]);
  };
  yield csvRow(csv, columns) + csvRow(csv, [...first, ...Object.values(scope)]);
  for await (const lines of batchesOf(plainView(view.store, {}), selection, { order: "asc", after }))
    yield lines.map(rowOf).join("");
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
  const order = orderOf(visit);
  const currencies = [...state.standings.keys()];
  const { currency, control } = chooseCurrency(visit, currencies);
  // Where no line has a currency, the query needs no condition on it.
  const inCurrency = currency !== null || currencies.some(Boolean) ? { ...asked, currency } : asked;
  const selection = isOwnOnly(visit) ? narrow(inCurrency, { accounts: account }) : inCurrency;
  const after = parseCursor(visit.text(order === "asc" ? "after" : "before"), selection, order);
  const measure = visit.presentation.measure(currency);
  return { state, control, statement: { account, selection, measure, order, after } };
}

function isOwnOnly(visit: Visit): boolean {
  return visit.choice("own", ["1"]) !== undefined;
}

async function statementFile(visit: Visit, account: string): Promise<Page> {
  return visit.read(async (view) => {
    const { statement } = await openStatement(visit, view, account);
    const opening = await openingOf(view, statement.selection, statement.after);
    return {
      title: account,
      scope: visit.scopeOf(visit.selection(), statement.measure),
      body: html``,
      csv: (csv) => statementCsv(visit, view, csv, statement, opening),
    };
  });
}

export async function statementPage(visit: Visit): Promise<Page> {
  await visit.open(["account", "currency", "order", "own", "after", "before"]);
  const asked = visit.selection();
  const account = asked.accounts?.[0];
  if (account === undefined) throw new InvalidInputError("account", "", "choose one from the accounts");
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
  const filters = form(visit, [ACCOUNT, ...DATES, control, orderControl(visit)], { kept: ["own"] });
  const hasRows = listed.lines.length > 0 || listed.opening.notes > 0;
  const lines = hasRows
    ? linesHtml(visit, statement, listed)
    : empty(`No lines${currency ? ` in ${currency}` : ""} match.`);
  const title = isOwnOnly(visit) ? "Its own lines, without those of its sub-accounts" : "Lines";
  return {
    title: account,
    subtitle: visit.names.of(account),
    scope: visit.scopeOf(asked, statement.measure),
    lead: html`${sideNote(visit, [account])} <a href="${visit.link("/entries", { account })}">Its entries</a>`,
    body: html`${await standingHtml(visit, state)}${section(title, html`${filters}${lines}`)}${chart}`,
    offersCsv: true,
  };
}
