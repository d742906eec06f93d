// The entries that have a line which matches some filters.
import {
  type Csv,
  csvFormat,
  exported,
  type Format,
  linesOf,
  literally,
  parseCursor,
  parseName,
  plainView,
  type Scope,
  sealCursor,
  type Selection,
  withJournalsFound,
} from "../../internal.js";
import { FIELD, fieldControls, fieldFilters } from "../fields/filters.js";
import { withinGroup } from "../fields/groups.js";
import { isPrivatePath, withoutPrivate } from "../fields/private.js";
import { ACCOUNT, type Control, DATES, form } from "../parts/controls.js";
import { currencyAsked, currencyControl } from "../parts/currencies.js";
import { entryListHtml, listEntries, MATCHING_LINES } from "../parts/entry-list.js";
import type { Page } from "../parts/frame.js";
import { empty, html, text } from "../parts/html.js";
import { NARROWING, narrowingNote } from "../parts/narrowing.js";
import { turnAsked, turnPager } from "../parts/pager.js";
import { amountFilter } from "../search/amounts.js";
import { ofTypes, typesAsked } from "../search/types.js";
import type { Visit } from "../visit.js";

const CONTROLS: Control[] = [
  ...DATES,
  ACCOUNT,
  { name: "memo", label: "Memo has" },
  { name: "amount", label: "Amount", hint: "12.50, or 10..20" },
  {
    name: "voided",
    label: "Voided",
    options: [
      ["", "Show"],
      ["hide", "Hide"],
    ],
  },
];

async function selectionOf(visit: Visit): Promise<Selection> {
  const memo = visit.text("memo");
  const amount = visit.text("amount");
  const { where, ofJournal } = await fieldFilters(visit);
  if (memo !== undefined) where.push({ memo: new RegExp(literally(parseName("memo", memo)), "i") });
  if (amount !== undefined) where.push(amountFilter(visit, amount));
  if (visit.choice("own", ["1"])) where.push({ accounts: visit.text("account") ?? "" });
  const excludeVoided = visit.choice("voided", ["hide"]) === "hide";
  const whole = { ...visit.selection(), currency: currencyAsked(visit), where, ofJournal, excludeVoided };
  return (await withinGroup(visit, whole)).selection;
}

/** The lines' CSV, without any private field. */
function visibleCsv({ layout }: Visit, csv: Csv, scope: Scope): Format {
  const schemas = { lines: layout.tables.lines.model.schema, journals: layout.tables.journals.model.schema };
  const format = csvFormat(csv, layout, scope, (table, key) => !isPrivatePath(schemas[table], key));
  return {
    heading: format.heading,
    entry: (entry) =>
      format.entry({
        ...entry,
        journal: entry.journal && withoutPrivate(schemas.journals, entry.journal),
        lines: entry.lines.map((line) => withoutPrivate(schemas.lines, line)),
      }),
  };
}

export async function entriesPage(visit: Visit): Promise<Page> {
  await visit.open(
    [...CONTROLS.map(({ name }) => name), ...NARROWING, "currency", "key", "value", "after", "newer"],
    FIELD,
  );
  const currency = currencyControl(visit.layout.money.currencies?.keys() ?? []);
  const filters = form(visit, [...CONTROLS, currency], { title: "Fields", controls: fieldControls(visit) });
  const asked = await selectionOf(visit);
  const types = typesAsked(visit);
  const kind = ["entries", ...(types ?? [])].join(" ");
  const { order, cursor } = turnAsked(visit);
  const after = parseCursor(cursor, asked, kind);
  const scope = visit.scopeOf(asked).noting(visit.wantsCsv && narrowingNote(visit));

  const { store, selection, list } = await visit.read(async (view) => {
    const selection = await withJournalsFound(view, types ? await ofTypes(visit, view, asked, types) : asked);
    const lines = visit.wantsCsv ? [] : await linesOf(view, selection, { order, after, limit: MATCHING_LINES });
    return { store: view.store, selection, list: await listEntries(view, visit.book.name, lines) };
  });
  const [ahead, behind] = [list.next, after && list.start].map((place) => place && sealCursor(place, asked, kind));
  const links = turnPager(visit, ahead, behind);
  if (order === "asc") list.entries.reverse();
  const none = empty(`No ${after ? "more " : ""}entries match.`);
  const table = list.entries.length > 0 ? await entryListHtml(visit, "Entries", list) : none;
  return {
    title: "Entries",
    scope,
    lead: html`Newest first. An entry shows if one of its lines matches every filter.
      <strong>${text(narrowingNote(visit))}</strong>`,
    body: html`${filters}${table}${links}`,
    async *csv(csv) {
      for await (const [piece] of exported(plainView(store, {}), selection, visibleCsv(visit, csv, scope))) yield piece;
    },
  };
}
