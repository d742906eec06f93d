// The head of an account's page: its status, bounds and caps, what it has now in each currency, and its open holds.
import {
  balanceAt,
  boundIn,
  EMPTY,
  extremeOf,
  keyOf,
  lineage,
  openAt,
  readStandings,
  serverTime,
  type Standing,
  statusOf,
  type StoredHold,
  type StoredTerms,
  type Subject,
  type Subtotal,
  subtreesCondition,
  sumLines,
  termsId,
  type View,
} from "../../internal.js";
import type { Visit } from "../visit.js";
import { capsHtml } from "./caps.js";
import { accountLink } from "./cells.js";
import { type Currency, currencyParam } from "./currencies.js";
import { holdTable } from "./hold-list.js";
import { type Html, html, section } from "./html.js";
import { linkedNumber, type Row, tableHtml } from "./table.js";

const HOLDS_SHOWN = 10;

export interface AccountState {
  account: string;
  /** False where nothing in the book or in the chart names the account. */
  exists: boolean;
  sums: Subtotal[];
  standings: Map<Currency, Standing>;
  /** Those of the account and of its ancestors, as far as they are enforced. */
  terms: StoredTerms[];
  /** Where it stands in each currency, if its rule has caps. */
  capped: [Subject, Standing][];
  /** One more than are shown, if there are more. */
  holds: StoredHold[];
  now: Date;
}

interface Stopped {
  account: string;
  status: "frozen" | "closed";
  hasTerms: boolean;
}

function postedOnly(visit: Visit, account: string, currency: Currency, sums: readonly Subtotal[]): Standing {
  const measure = visit.presentation.measure(currency);
  return {
    ...EMPTY,
    total: measure.balance(measure.sumOf(sums)).times(visit.signOf(account)),
  };
}

export async function readAccount(visit: Visit, view: View, account: string): Promise<AccountState> {
  const { book, presentation } = visit;
  const { store, options } = view;
  const { chart } = store.layout;
  const sums = await sumLines(view, { book, accounts: [account], where: [] }, "total");
  const isKnown = sums.length > 0 || chart?.spellsOut(account) === true;
  // A user who may not read the totals may not read holds or terms either, and a standalone server has none.
  if (!store.hasTotals) {
    const standings = new Map(
      presentation.currenciesIn(sums).map((each) => [each, postedOnly(visit, account, each, sums)]),
    );
    return { account, exists: isKnown, sums, standings, terms: [], capped: [], holds: [], now: new Date() };
  }

  const ids = lineage(account).map((each) => termsId(book.name, each));
  const stored = await store.terms.find<StoredTerms>({ _id: { $in: ids } }, options).toArray();
  const open = openAt(book.name, [account], await serverTime(store));
  const holds = await store.holds
    .find<StoredHold>(open, { ...options, sort: { "journal.datetime": -1, _id: -1 }, limit: HOLDS_SHOWN + 1 })
    .toArray();
  const currenciesHeld = [
    { $match: open },
    { $unwind: "$lines" },
    { $match: { "lines.accounts": subtreesCondition([account]) } },
    { $group: { _id: "$lines.currency" } },
    { $project: { currency: "$_id" } },
  ];
  const held = holds.length > 0 ? await store.holds.aggregate<Subtotal>(currenciesHeld, options).toArray() : [];
  const found = presentation.currenciesIn([...sums, ...held]);
  const currencies = found.length > 0 ? found : [...(store.layout.money.currencies?.keys() ?? [null])];
  const subjects = currencies.map((each): Subject => {
    const currency = each ?? undefined;
    return {
      book,
      account,
      currency,
      rule: chart?.ruleFor(account),
      sign: visit.signOf(account),
      key: keyOf(book.name, account, currency),
    };
  });
  const hasCaps = chart?.ruleFor(account)?.caps !== undefined;
  const { byKey, present } = await readStandings(view, subjects, {
    byCurrency: presentation.hasCurrencies,
    ...(hasCaps && { withTerms: true, withCaps: new Set(subjects.map(({ key }) => key)) }),
  });
  const standings = subjects.map(({ key, currency }): [Currency, Standing] => {
    const standing = byKey.get(key)!;
    if (standing instanceof Error) throw standing;
    return [currency ?? null, standing];
  });
  return {
    account,
    exists: isKnown || holds.length > 0 || stored.some((terms) => terms.account === account),
    sums,
    standings: new Map(standings),
    terms: stored.filter((terms) => visit.enforcesTerms(terms.account)),
    capped: hasCaps ? subjects.map((subject, index) => [subject, standings[index]![1]]) : [],
    holds,
    now: present,
  };
}

/** Those of the account and its ancestors that are not open. One without terms has never been opened. */
function stoppedOver({ layout }: Visit, { account, terms }: AccountState): Stopped[] {
  return lineage(account).flatMap((each) => {
    const own = terms.find((stored) => stored.account === each);
    const status = statusOf(layout.chart?.ruleFor(each), own);
    return status === "frozen" || status === "closed" ? [{ account: each, status, hasTerms: own !== undefined }] : [];
  });
}

function statusHtml(visit: Visit, state: AccountState): Html {
  const notices = stoppedOver(visit, state).map(({ account, status, hasTerms }) => {
    const who =
      account === state.account
        ? "This account"
        : html`${accountLink(visit, account).shown}, which this account is part of,`;
    const why = !hasTerms && " It has not been opened yet.";
    return html`<p class="notice" role="status">${who} is <strong>${status}</strong>.${why}</p>`;
  });
  return html`${notices}`;
}

function figuresHtml(visit: Visit, state: AccountState): Html {
  const { account, standings, terms, holds, now } = state;
  const rule = visit.layout.chart?.ruleFor(account);
  const own = terms.find((each) => each.account === account);
  const isControlled = rule?.controlled === true || own !== undefined;
  const canBeHeld = isControlled || holds.length > 0;
  const [stopped] = stoppedOver(visit, state);
  const status = { open: "Open", frozen: "Frozen", closed: "Closed" }[stopped?.status ?? "open"];
  const at = now.getTime();
  const rows = [...standings].map(([currency, standing]): Row => {
    const measure = visit.presentation.measure(currency);
    const lines = visit.link("/lines", { account, from: null, to: null, currency: currencyParam(visit, currency) });
    const total = linkedNumber(measure.figure(standing.total), lines);
    const hasLater = standing.changes.some((change) => change.at > at);
    const bounds = (["min", "max"] as const).map((limit) => boundIn(limit, currency ?? undefined, own, rule));
    const cells = [
      currency ?? (standings.size > 1 ? "No currency" : ""),
      hasLater ? measure.figure(balanceAt(standing, at)) : total,
      canBeHeld ? measure.figure(standing.held.min.times(-1)) : undefined,
      canBeHeld ? measure.figure(extremeOf(standing, "min", at, at)) : undefined,
      standing.held.max.sign === 0 ? undefined : measure.figure(standing.held.max),
      hasLater ? total : undefined,
      ...bounds.map((bound) => bound && measure.figure(bound)),
      isControlled ? status : undefined,
    ];
    return { cells };
  });
  const minimum = rule?.atEveryDate ? "Minimum, at every date" : "Minimum";
  const columns = [
    "Currency",
    "Posted",
    "Held",
    "Available",
    "Held to come in",
    "With later dates",
    minimum,
    "Maximum",
    "Status",
  ];
  const optional = columns.filter((title) => title !== "Posted");
  const isSideAssumed = !visit.source.isDefined && (holds.length > 0 || own !== undefined);
  const assumed = html`<p class="lead">
    Without <code>--ledger</code>, this takes the account to grow by
    ${visit.signOf(account) > 0 ? "credits" : "debits"}. If it does not, the balances have the wrong sign for its
    bounds, and what is held to come in is held to go out.
  </p>`;
  return html`<div class="standing">${tableHtml({ caption: "Now", columns, rows, optional, isStacked: true })}</div>
    ${isSideAssumed && assumed}`;
}

export async function standingHtml(visit: Visit, state: AccountState): Promise<Html> {
  const { account, holds, now, standings } = state;
  const table = tableHtml(await holdTable(visit, "Open holds", holds.slice(0, HOLDS_SHOWN), now, account));
  const all =
    holds.length > HOLDS_SHOWN &&
    html`<p>There are more. <a href="${visit.link("/holds", { account })}">See all of its open holds</a>.</p>`;
  return html`${statusHtml(visit, state)}${standings.size > 0 && section("Now", figuresHtml(visit, state))}${capsHtml(visit, state.capped)}${holds.length > 0 && section("Open holds", html`${table}${all}`)}`;
}
