// Sums grouped by a field, by period, or by both.
import {
  byPeriodAndAccount,
  CREDITS_MINUS_DEBITS,
  type Figure,
  type GroupKey,
  groupRows,
  type GroupTableRow,
  InvalidInputError,
  normalSignOf,
} from "../../internal.js";
import { declaredKeys, groupKeyNamed, groupParams } from "../fields/groups.js";
import { labelsOfValues } from "../fields/tags.js";
import { accountLink, sideNote } from "../parts/cells.js";
import { ACCOUNT, type Control, DATES, form, lengthsOf } from "../parts/controls.js";
import { currencyAsked, currencyControl, currencyParam } from "../parts/currencies.js";
import type { Page } from "../parts/frame.js";
import { empty, html } from "../parts/html.js";
import { paged } from "../parts/pager.js";
import { type Cell, linkedNumber, type Row, tableCsv, tableHtml } from "../parts/table.js";
import type { Params, Visit } from "../visit.js";

function controlsOf(visit: Visit): (Control | undefined | false)[] {
  const keys = ["account", ...declaredKeys(visit)].map((name) => [name, name] as const);
  return [
    { ...ACCOUNT, hint: "Such as Income" },
    ...DATES,
    { name: "by", label: "Group by", options: [["", "Nothing"], ...keys] },
    visit.layout.meta.isOpen && { name: "key", label: "Or by another key" },
    { name: "every", label: "Every", options: [["", "Whole period"], ...lengthsOf(visit)] },
    currencyControl(visit.layout.money.currencies?.keys() ?? []),
  ];
}

/** The parameters that select a group's lines, on top of the page's own. */
function paramsOf(key: GroupKey | undefined, row: GroupTableRow): Params {
  if (!key) return {};
  return key.path === undefined ? { account: String(row.key.account), own: 1 } : groupParams(key, row.key[key.name]);
}

function rowOf(visit: Visit, key: GroupKey | undefined, row: GroupTableRow, label: Cell): Row {
  const { period, currency, debit, credit, balance, closing, notes } = row;
  const params = {
    account: visit.text("account"),
    currency: currencyParam(visit, currency),
    ...(period && visit.paramsFor(period)),
    ...paramsOf(key, row),
  };
  const sign = params.account === undefined ? 1 : visit.signOf(params.account);
  const signed = (figure: Figure): Figure => visit.presentation.measure(currency).figure(figure.value.times(sign));
  const href = visit.link("/lines", params);
  const upToItsEnd = visit.link("/lines", { ...params, from: null });
  const figures = [
    linkedNumber(debit, visit.link("/lines", { ...params, side: "debit" })),
    linkedNumber(credit, visit.link("/lines", { ...params, side: "credit" })),
    linkedNumber(signed(balance), href),
  ];
  return {
    cells: [
      period?.name,
      label,
      currency ?? "",
      ...figures,
      closing && linkedNumber(signed(closing), upToItsEnd),
      linkedNumber(notes, href),
    ],
  };
}

async function labelsOf(visit: Visit, key: GroupKey | undefined, rows: readonly GroupTableRow[]): Promise<Cell[]> {
  if (!key) return [];
  const values = rows.map((row) => row.key[key.name]);
  if (key.path !== undefined) return labelsOfValues(visit, key.name, values);
  await visit.names.load(visit.wantsCsv ? [] : values);
  return values.map((account) => accountLink(visit, String(account)));
}

export async function groupsPage(visit: Visit): Promise<Page> {
  await visit.open(["account", "by", "key", "every", "currency", "page"]);
  const filters = form(visit, controlsOf(visit));
  if (visit.params.has("by") && visit.params.has("key"))
    throw new InvalidInputError("key", visit.text("key"), "choose either a field from the list, or another key");
  const name = visit.text("by") ?? visit.text("key");
  const every = visit.choice(
    "every",
    lengthsOf(visit).map(([length]) => length),
  );
  const selection = { ...visit.selection(), currency: currencyAsked(visit) };
  if (name === undefined && every === undefined)
    return {
      title: "Groups",
      scope: visit.scopeOf(selection),
      body: html`${filters}${empty("Choose an account, and a field or a period to group its lines by.")}`,
    };

  const key = name === undefined ? undefined : await groupKeyNamed(visit, name);
  const scope = (await visit.scopeOfSums(selection, undefined, [], key)).noting(visit.signNote);
  const grouping = { keys: key ? [key] : [], every, depth: undefined };
  const found = await visit.read((view) =>
    groupRows(view, visit.presentation, selection, grouping, every !== undefined),
  );
  // A group that did not move in a period has a row only while it has a balance.
  const all = found.filter(({ notes, closing }) => notes > 0 || closing?.value.sign !== 0);
  if (name === "account") all.sort(byPeriodAndAccount);
  const { shown, pager } = paged(visit, all);
  const labels = await labelsOf(visit, key, shown);
  const rows = shown.map((row, index) => rowOf(visit, key, row, labels[index]));
  const columns = [
    "Period",
    name ?? "Group",
    "Currency",
    "Debits",
    "Credits",
    (every ?? selection.from) ? "Movement" : "Balance",
    "Closing",
    "Lines",
  ];
  const optional = ["Period", "Group", "Currency", "Closing"];
  const table = { caption: "Groups", columns, rows, optional, isStacked: true };
  const accounts = name === "account" ? shown.map((row) => String(row.key.account)) : (selection.accounts ?? []);
  const hasSides = accounts.some((account) => normalSignOf(visit.types, account) !== undefined);
  return {
    title: "Groups",
    scope,
    lead: hasSides ? sideNote(visit, accounts) : CREDITS_MINUS_DEBITS,
    body: html`${filters}${rows.length > 0 ? tableHtml(table) : empty("No lines match.")}${pager}`,
    csv: (csv) => tableCsv(csv, table, scope),
  };
}
