import { parseCursor } from "../../reading/cursor.js";
import { batchesOf } from "../../reading/lines.js";
import { pageOf } from "../../reading/pages.js";
import { openingOf } from "../../reading/reports/statement.js";
import { journalsInVoids, voidsAmong } from "../../rules/voids/chains.js";
import type { StoredLine } from "../../storage/documents.js";
import type { Selection } from "../../storage/query/selection.js";
import { sumLines } from "../../storage/totals/index.js";
import { plainView } from "../../storage/view.js";
import { addSums, NOTHING, readSum, type Sum } from "../../values/amounts/sum.js";
import { InvalidInputError, show } from "../../values/errors/index.js";
import type { Currency, Figure } from "../amounts.js";
import { ACCOUNT, chooseCurrency, DATES, form } from "../controls.js";
import { amountCells, dayCell, memoCell } from "../entry-parts.js";
import type { Page } from "../frame.js";
import { history } from "../history.js";
import { empty, html } from "../html.js";
import { csvRow, linked, type Row, tableHtml } from "../table.js";
import { pager } from "../tree.js";
import { NotFound, type Visit } from "../visit.js";
import { standingOf } from "./standing.js";

const LINES_ON_A_PAGE = 100;
const COLUMNS = ["Date", "Memo", "Account", "Debit", "Credit", "Balance"];

/** Turns lines into rows, one after the other, with a running balance. */
class Running {
  constructor(
    private readonly visit: Visit,
    private readonly account: string,
    private readonly currency: Currency,
    private sum: Sum,
  ) {}

  get balance(): Figure {
    const { amounts } = this.visit;
    return amounts.figure(
      amounts.balance(this.sum, this.currency).times(amounts.signOf(this.account) ?? 1),
      this.currency,
    );
  }

  summary(label: string): Row {
    return { cells: [undefined, label, "", undefined, undefined, this.balance], kind: "group" };
  }

  row(line: StoredLine, reversals: ReadonlyMap<string, string>): Row {
    const { visit } = this;
    this.sum = addSums(this.sum, readSum(line, 1));
    const own = linked(
      line.accounts.slice(this.account.length + 1),
      visit.here({ account: line.accounts, after: null }),
    );
    const account = { plain: line.accounts, shown: line.accounts === this.account ? html`` : own.shown };
    return {
      cells: [
        dayCell(visit, line.datetime),
        memoCell(visit, line, line.memo, reversals),
        account,
        ...amountCells(visit, line),
        this.balance,
      ],
    };
  }
}

export async function statementPage(visit: Visit): Promise<Page> {
  await visit.open(["account", "from", "to", "currency", "after"]);
  const { amounts, book } = visit;
  const asked = visit.selection();
  const account = asked.accounts?.[0];
  if (account === undefined) throw new InvalidInputError("account", "", "choose one from the accounts");
  return visit.read(async (view) => {
    const ever = await sumLines(view, { book, accounts: [account], where: [] }, "total");
    if (ever.length === 0 && !visit.layout.chart?.signOf(account))
      throw new NotFound(`This book has no account ${show(account)}.`);
    const currencies = amounts.currenciesIn(ever);
    const [currency, currencyControl] = chooseCurrency(visit, currencies);
    // Where no line has a currency, leaving that condition out lets the totals answer.
    const selection: Selection = currencies.some(Boolean) || currency ? amounts.only(asked, currency) : asked;
    const after = parseCursor(visit.text("after"), selection, "asc");
    const running = new Running(visit, account, currency, await openingOf(view, selection, after));
    async function* csv(): AsyncGenerator<string> {
      yield csvRow(COLUMNS) + csvRow(running.summary("Opening balance").cells);
      for await (const lines of batchesOf(plainView(view.store, {}), selection, { order: "asc", after }))
        yield lines.map((line) => csvRow(running.row(line, new Map()).cells)).join("");
    }
    if (visit.wantsCsv) return { title: account, body: html``, csv };

    const { lines, next } = await pageOf(view, selection, { order: "asc", after, limit: LINES_ON_A_PAGE });
    const { reverses } = await voidsAmong(view, book.name, journalsInVoids(lines));
    const rows = [
      running.summary(after ? "Brought forward" : "Opening balance"),
      ...lines.map((line) => running.row(line, reverses)),
      running.summary(next ? "Carried forward" : "Closing balance"),
    ];
    // The column of sub-accounts is there only where some line has one.
    const kept = COLUMNS.flatMap((_, index) =>
      index !== 2 || lines.some((line) => line.accounts !== account) ? index : [],
    );
    const table = {
      caption: "Statement",
      columns: kept.map((index) => COLUMNS[index]!),
      rows: rows.map(({ cells, kind }) => ({ cells: kept.map((index) => cells[index]), kind })),
    };
    const total = new Running(visit, account, currency, amounts.within(ever, currency).reduce(addSums, NOTHING))
      .balance;
    const { summary, holds } = await standingOf(visit, view, account, currency, total);
    const links = pager([
      ["First page", after && visit.here({ after: null })],
      ["Next", next && visit.here({ after: next })],
    ]);
    const side = amounts.signOf(account) === undefined ? "as credits minus debits" : "on the account's normal side";
    return {
      title: account,
      lead: html`A statement, ${side}. <a href="${visit.link("/entries", { account })}">Its entries</a>`,
      body: html`${summary}${form(visit, [ACCOUNT, ...DATES, currencyControl])}${await history(view, amounts, asked, [account], currency)}${holds}
      ${lines.length > 0 || asked.from ? tableHtml(table) : empty("No lines match.")}${links}`,
      csv,
    };
  });
}
