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
import { pager } from "../parts/pager.js";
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

/** These come from the links of reports, and have no control. */
const FROM_REPORTS = ["type", "by", "is", "own"];

async function selectionOf(visit: Visit): Promise<Selection> {
  const memo = visit.text("memo");
  const amount = visit.text("amount");
  const { where, ofJournal } = await fieldFilters(visit);
  if (memo !== undefined) where.push({ memo: new RegExp(literally(parseName("memo", memo)), "i") });
  if (amount !== undefined) where.push(amountFilter(visit, amount));
  if (visit.choice("own", ["1"])) where.push({ accounts: visit.text("account") ?? "" });
  const excludeVoided = visit.choice("voided", ["hide"]) === "hide";
  return withinGroup(visit, { ...visit.selection(), currency: currencyAsked(visit), where, ofJournal, excludeVoided });
}

/** Says which of the filters without a control are in force. */
function noteOf(visit: Visit): string {
  const by = visit.text("by");
  const notes = [
    typesAsked(visit) && `of accounts of the type ${typesAsked(visit)!.join(" or ")}`,
    by !== undefined &&
      `whose ${by} is ${visit.text("is") === "null" ? "not set" : visit.text("is")!.replace(/^\{"\$\w+":(.*)\}$/, "$1")}`,
    visit.params.has("own") && "of the account itself, without its sub-accounts",
  ].filter(Boolean);
  return notes.length > 0 ? `Only lines ${notes.join(", and ")}.` : "";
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
  await visit.open([...CONTROLS.map(({ name }) => name), ...FROM_REPORTS, "currency", "key", "value", "after"], FIELD);
  const currency = currencyControl(visit.layout.money.currencies?.keys() ?? []);
  const filters = form(visit, [...CONTROLS, currency], {
    folded: { title: "Fields", controls: fieldControls(visit) },
    kept: [...FROM_REPORTS, ...(currency ? [] : ["currency"])],
  });
  const asked = await selectionOf(visit);
  const types = typesAsked(visit);
  const kind = ["entries", ...(types ?? [])].join(" ");
  const after = parseCursor(visit.text("after"), asked, kind);
  const scope = visit.scopeOf(asked);

  const { store, selection, list } = await visit.read(async (view) => {
    const selection = await withJournalsFound(view, types ? await ofTypes(visit, view, asked, types) : asked);
    const lines = visit.wantsCsv ? [] : await linesOf(view, selection, { order: "desc", after, limit: MATCHING_LINES });
    return { store: view.store, selection, list: await listEntries(view, visit.book.name, lines) };
  });
  const links = pager({
    Newest: after && visit.here({ after: null }),
    Older: list.next && visit.here({ after: sealCursor(list.next, asked, kind) }),
  });
  const table = list.entries.length > 0 ? await entryListHtml(visit, "Entries", list) : empty("No entries match.");
  return {
    title: "Entries",
    scope,
    lead: html`Newest first. An entry shows if one of its lines matches every filter.
      <strong>${text(noteOf(visit))}</strong>`,
    body: html`${filters}${table}${links}`,
    async *csv(csv) {
      for await (const [piece] of exported(plainView(store, {}), selection, visibleCsv(visit, csv, scope))) yield piece;
    },
  };
}
