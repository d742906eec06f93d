// Exactly the lines that make a figure of a report, under that figure.
import {
  accountSums,
  batchesOf,
  collapseToFit,
  CREDITS_MINUS_DEBITS,
  type Csv,
  type Measure,
  narrow,
  NORMAL_SIGN,
  pageOf,
  plainView,
  type SectionName,
  type Selection,
  type StoredLine,
  type Subtotal,
  subtotalsOf,
  type View,
  VoidChains,
  withJournalsFound,
} from "../../internal.js";
import { withinGroup } from "../fields/groups.js";
import { accountLink, amountCells, dayCell, figureFacts, memoCell, momentCell } from "../parts/cells.js";
import { DATES, form } from "../parts/controls.js";
import { currencyAsked, currencyParam, RATE, valuationAsked } from "../parts/currencies.js";
import type { Page } from "../parts/frame.js";
import { empty, type Html, html, text } from "../parts/html.js";
import { linePager, LINES_ON_A_PAGE, orderControl, positionOf } from "../parts/line-pages.js";
import { NARROWING, narrowingNote } from "../parts/narrowing.js";
import { csvRow, type Row, tableHtml } from "../parts/table.js";
import { ofTypes, typesAsked } from "../search/types.js";
import type { Visit } from "../visit.js";

const SIDES = { debit: "Debits", credit: "Credits" };
type Side = keyof typeof SIDES;

/** The side that the report showed the balance on: that of its types, or else of its account. */
function signOf(visit: Visit, types: SectionName[] | undefined): 1 | -1 {
  const account = visit.text("account");
  if (types) return types.every((type) => type !== "unclassified" && NORMAL_SIGN[type] < 0) ? -1 : 1;
  return account === undefined ? 1 : visit.signOf(account);
}

/** Types and `own` are picked from the sums by account, which the stored totals can give. */
async function sumsOf(visit: Visit, view: View, selection: Selection, isValued: boolean): Promise<Subtotal[]> {
  const types = typesAsked(visit);
  const own = visit.params.has("own") ? visit.text("account") : undefined;
  if (!types && own === undefined && !isValued) return subtotalsOf(view, selection, "total");
  // A valuation rounds each account by itself, so it has to read them all.
  const mayCollapse = (account: string): boolean => !isValued && visit.types.hasOneTypeUnder(account);
  const all = await accountSums(view, await collapseToFit(view, selection, mayCollapse));
  const isOfType = (account: string): boolean => types?.includes(visit.types.typeOf(account) ?? "unclassified") ?? true;
  return all.filter(({ account }) => isOfType(account) && account === (own ?? account));
}

async function linesAsked(
  visit: Visit,
  view: View,
  found: Selection,
  side: Side | undefined,
  isValued: boolean,
): Promise<Selection> {
  const types = typesAsked(visit);
  const typed = types ? await ofTypes(visit, view, found, types) : found;
  return narrow(typed, {
    ...(visit.params.has("own") && { accounts: visit.text("account") ?? "" }),
    ...(side && { [side]: { $nin: [0, null] } }),
    ...(isValued && { currency: { $type: "string" } }),
  });
}

function figuresHtml(visit: Visit, subtotals: Subtotal[], side: Side | undefined, valued: Measure | undefined): Html {
  const { presentation } = visit;
  const sign = signOf(visit, typesAsked(visit));
  const balance = visit.params.has("from") ? "Movement" : "Balance";
  const counted = valued?.counted(subtotals) ?? subtotals;
  const found = presentation.currenciesIn(counted);
  const ofCurrencies = (found.length > 0 || valued ? found : [currencyAsked(visit) ?? null]).map((currency) => {
    const measure = presentation.measure(currency);
    const sum = measure.sumOf(counted);
    if (side) return figureFacts([[SIDES[side], measure.figure(sum[side])]]);
    return figureFacts([
      [balance, measure.figure(measure.balance(sum).times(sign))],
      ["Debits", measure.figure(sum.debit)],
      ["Credits", measure.figure(sum.credit)],
      ["Lines", sum.notes],
    ]);
  });
  const worth =
    valued && valued.figure(side ? valued.totalOf(counted, side) : valued.tree(counted).balance.times(sign));
  return html`${worth && figureFacts([[`${side ? SIDES[side] : balance}, valued`, worth]])}${ofCurrencies}`;
}

function leadOf(visit: Visit, side: Side | undefined, currency: string | undefined): Html {
  const account = visit.text("account");
  const what = side ? SIDES[side].toLowerCase() : "lines";
  const of = account !== undefined && html` of ${accountLink(visit, account, { currency }).shown}`;
  const sides = signOf(visit, typesAsked(visit)) < 0 ? "Balances are debits minus credits." : CREDITS_MINUS_DEBITS;
  return html`The ${what}${of} that make these figures.
    <strong>${text(narrowingNote(visit))}</strong> ${!side && sides}`;
}

export async function linesPage(visit: Visit): Promise<Page> {
  await visit.open([...NARROWING, "account", "currency", "side", "value", "order", "after", "before"], RATE);
  const filters = form(visit, [...DATES, orderControl(visit)]);
  visit.choice("own", ["1"]);
  const side = visit.choice("side", ["debit", "credit"]);
  const valued = valuationAsked(visit);
  const whole = { ...visit.selection(), currency: valued ? undefined : currencyAsked(visit) };
  const { selection: asked, key } = await withinGroup(visit, whole);
  const position = positionOf(visit, asked);
  const { store, selection, subtotals, page, chains } = await visit.read(async (view) => {
    const found = await withJournalsFound(view, asked);
    const selection = { ...(await linesAsked(visit, view, found, side, valued !== undefined)), asked };
    const page = await pageOf(view, selection, { ...position, limit: LINES_ON_A_PAGE, inWindows: true });
    const subtotals = await sumsOf(visit, view, found, valued !== undefined);
    return {
      store: view.store,
      selection,
      subtotals,
      page,
      chains: await VoidChains.of(view, visit.book.name, page.lines),
    };
  });
  const lines = position.order === "asc" ? page.lines : page.lines.toReversed();
  await visit.names.load(lines.map(({ accounts }) => accounts));
  const rowOf = (line: StoredLine): Row => ({
    cells: [
      momentCell(visit, line.datetime),
      memoCell(visit, line, line.memo, chains),
      accountLink(visit, String(line.accounts), { currency: visit.presentation.currencyOf(line) }),
      ...amountCells(visit, line),
    ],
  });
  const columns = ["Date", "Memo", "Account", "Debit", "Credit", "Currency"];
  const rows = (position.first === "oldest" ? lines : lines.toReversed()).map(rowOf);
  const table = tableHtml({ caption: "Lines", columns, rows, optional: ["Currency"], isStacked: true });
  const pager = linePager(visit, { ...position, selection, lines, next: page.next });
  const scope = await visit.scopeOfSums(asked, valued, subtotals, key);

  async function* file(csv: Csv): AsyncGenerator<string> {
    const account = visit.text("account");
    scope.noting(account && `Only lines of ${account}.`, narrowingNote(visit), side && `Only ${side}s.`);
    const ofScope = Object.entries(scope.columns).filter(([title]) => title !== "Currency");
    const values = ofScope.map(([, value]) => value);
    yield csvRow(csv, [...columns, "Entry", ...ofScope.map(([title]) => title)]);
    const cellsOf = (line: StoredLine): Row["cells"] => [
      dayCell(visit, line.datetime),
      ...rowOf(line).cells.slice(1),
      String(line._journal),
    ];
    for await (const batch of batchesOf(plainView(store, {}), selection, { order: "asc" }))
      yield batch.map((line) => csvRow(csv, [...cellsOf(line), ...values])).join("");
  }
  return {
    title: "Lines",
    scope,
    lead: leadOf(visit, side, currencyParam(visit, asked.currency)),
    body: html`${figuresHtml(visit, subtotals, side, valued)}${filters}${rows.length > 0 ? table : empty("No lines match.")}${pager}`,
    csv: file,
  };
}
