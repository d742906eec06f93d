import {
  before,
  depthOf,
  DOES_NOT_BALANCE,
  lineage,
  roundingLabel,
  trialColumns,
  type TrialFigure,
  trialSums,
  trialTable,
} from "../../internal.js";
import { accountLink, sideNote } from "../parts/cells.js";
import { ACCOUNT, DATES, depthControl, form } from "../parts/controls.js";
import {
  chooseMeasure,
  measureParams,
  otherCurrencies,
  RATE,
  valuationAsked,
  valuationControls,
} from "../parts/currencies.js";
import type { Page } from "../parts/frame.js";
import { empty, html } from "../parts/html.js";
import { paged } from "../parts/pager.js";
import { type Cell, linkedNumber, type Row, tableCsv, tableHtml } from "../parts/table.js";
import type { Params, Visit } from "../visit.js";

/** A file starts with the same columns, whatever the period. */
const FIRST_IN_A_FILE = trialColumns(false);

export async function trialBalancePage(visit: Visit): Promise<Page> {
  await visit.open(["account", "depth", "currency", "value", "page"], RATE);
  const controls = [ACCOUNT, ...DATES, depthControl("All")];
  const folded = valuationControls(visit);
  form(visit, controls, folded);
  const selection = visit.selection();
  // A row above the account that was asked for would have only that account's lines.
  const depth = visit.count("depth") && Math.max(visit.count("depth")!, depthOf(selection.accounts?.[0] ?? ""));
  const valued = valuationAsked(visit);
  const hasOpening = selection.from !== undefined;
  const sums = await visit.read((view) =>
    trialSums(view, selection, { depth, hasOpening, isValued: valued !== undefined }),
  );
  const subtotals = sums.earlier.concat(sums.moved);
  const { measure, control } = chooseMeasure(visit, valued, subtotals);
  const trial = trialTable(visit.sides, measure, selection, sums, depth);
  const { shown, pager } = paged(visit, trial.rows);
  const accounts = shown.map(({ account }) => account);
  await visit.names.load(visit.wantsCsv ? [] : accounts);

  const inCurrency = valued ? {} : measureParams(visit, measure);
  const behind: Partial<Record<TrialFigure, Params>> = {
    opening: visit.paramsFor(before(selection) ?? {}),
    debit: { side: "debit" },
    credit: { side: "credit" },
    closing: { from: null },
  };
  const parents = new Set(trial.rows.flatMap(({ account }) => lineage(account).slice(1)));
  const linesOf = (account: string, figure: TrialFigure): string => {
    const params = { account, own: parents.has(account) ? 1 : null };
    return visit.link("/lines", { ...params, ...measureParams(visit, measure), ...behind[figure] });
  };
  const tableOf = (figures: [TrialFigure, string][]): { columns: string[]; rows: Row[] } => {
    const all = (side: string): string =>
      visit.link("/lines", { account: visit.text("account"), ...measureParams(visit, measure), side });
    const last = (label: string, cells: Partial<Record<TrialFigure, Cell>>): Row => ({
      cells: [label, ...figures.map(([key]) => cells[key])],
      kind: "total",
    });
    return {
      columns: ["Account", ...figures.map(([, title]) => title)],
      rows: [
        ...shown.map((row) => ({
          cells: [
            accountLink(visit, row.account, inCurrency),
            ...figures.map(([key]) => linkedNumber(row[key], linesOf(row.account, key))),
          ],
        })),
        last(shown.length < trial.rows.length ? "Total of all pages" : "Total", {
          debit: linkedNumber(trial.total.debit, all("debit")),
          credit: linkedNumber(trial.total.credit, all("credit")),
        }),
        ...(trial.rounding ? [last(roundingLabel(trial.isBalanced), { debit: trial.rounding })] : []),
      ],
    };
  };
  const onThePage = trialColumns(hasOpening);
  const inAFile = [
    ...FIRST_IN_A_FILE,
    ...onThePage.filter(([, title]) => FIRST_IN_A_FILE.every(([, first]) => first !== title)),
  ];
  const table =
    trial.rows.length > 0 && !visit.wantsCsv
      ? tableHtml({ caption: "Trial balance", ...tableOf(onThePage), isStacked: true })
      : empty("No lines match.");
  const scope = (await visit.scopeOfSums(selection, measure, subtotals)).noting(
    !trial.isBalanced && DOES_NOT_BALANCE,
    visit.wantsCsv && hasOpening && "The column Balance has the movement in the period, and Closing has the balance.",
    visit.signNote,
  );
  return {
    title: "Trial balance",
    scope,
    remedies: otherCurrencies(visit, measure, subtotals),
    lead: `Each account's own lines. ${sideNote(visit, accounts)}`,
    body: html`${form(visit, [...controls, control], folded)}${table}${pager}`,
    csv: (csv) => tableCsv(csv, tableOf(inAFile), scope),
  };
}
