// The reads that concern holds.
import type { Available } from "../infer/caps.js";
import type { FoundHold, Hold } from "../infer/results.js";
import type { WidestShape } from "../infer/shape.js";
import { matcherOf, requireOneAccount } from "../queries/accounts.js";
import { parseQuery, parseSumQuery } from "../queries/parse.js";
import { findHolds, hasExpired, openAt } from "../rules/holds/open-holds.js";
import { capturesOf } from "../rules/holds/outcome.js";
import { capsOf } from "../rules/limits/caps.js";
import { keyOf } from "../rules/limits/moves.js";
import { readStandings } from "../rules/limits/read.js";
import { balanceAt, extremeOf } from "../rules/limits/standing.js";
import { CORE_JOURNAL_KEYS } from "../schemas/journal.js";
import type { Layout } from "../schemas/layout.js";
import { serverTime } from "../storage/clock.js";
import type { StoredHold } from "../storage/documents.js";
import { requireReplicaSet } from "../storage/store.js";
import { InvalidInputError } from "../values/errors/index.js";
import { parseId } from "../values/ids.js";
import { type Fields, parseFields } from "../values/plain.js";
import type { Call } from "./call.js";
import { rowOf } from "./rows.js";
import { warnOfOtherCurrencies } from "./sums.js";

/** A hold as callers get it. */
export function presentHold(layout: Layout, hold: StoredHold): Hold<WidestShape> {
  const { _id, book, status, expiresAt, journal, _ignored } = hold;
  const lines = hold.lines.map((line) => {
    const { _journal, ...row } = rowOf(layout, line);
    return row;
  });
  return { _id, book, memo: journal.memo, status, expiresAt, lines, ...(_ignored && { _ignored: [..._ignored] }) };
}

/** A hold as `findHold` gives it. `now` is the server's time, which only an open hold with an expiry needs. */
export function presentFound(layout: Layout, hold: StoredHold, now: Date | undefined): FoundHold<WidestShape> {
  const { status, journal, lines, createdAt = lines[0]!.timestamp } = hold;
  return {
    ...presentHold(layout, hold),
    status: status === "open" && now && hasExpired(hold, now) ? "expired" : status,
    journal: Object.fromEntries(Object.entries(journal).filter(([key]) => !CORE_JOURNAL_KEYS.has(key))),
    captures: capturesOf(hold),
    createdAt,
  };
}

function accountAndCurrency({ money }: Layout, query: unknown): Fields {
  const fields = parseFields("query", query ?? {});
  const other = Object.keys(fields).find((key) => key !== "account" && key !== "currency");
  if (other !== undefined) throw new InvalidInputError("key", other, "holds are found by account and currency alone");
  if ("currency" in fields && !money.currencies)
    throw new InvalidInputError("key", "currency", "this ledger declares no currencies");
  return fields;
}

export async function listHolds(call: Call, query: unknown): Promise<Hold<WidestShape>[]> {
  const { layout, book } = call;
  const fields = accountAndCurrency(layout, query);
  const { accounts, currency, where } = await parseQuery(layout, book, fields);
  const filter = {
    ...(currency !== undefined && { "lines.currency": currency }),
    ...(where.length > 0 && { "lines.accounts": { $in: [fields.account].flat().map(String).map(matcherOf) } }),
  };
  const holds = await call.read(async (view) => {
    requireReplicaSet(view.store, "A hold");
    return findHolds(view, { ...openAt(book.name, accounts, await serverTime(view.store)), ...filter });
  });
  const began = ({ lines }: StoredHold): number => lines[0]!.timestamp.getTime();
  return holds
    .sort((a, b) => began(a) - began(b) || (String(a._id) < String(b._id) ? -1 : 1))
    .map((hold) => presentHold(layout, hold));
}

export async function findHold(call: Call, id: unknown): Promise<FoundHold<WidestShape> | null> {
  const filter = { _id: parseId("hold id", id), book: call.book.name };
  return call.read(async ({ store, options }) => {
    requireReplicaSet(store, "A hold");
    const hold = await store.holds.findOne<StoredHold>(filter, options);
    const canExpire = hold?.status === "open" && hold.expiresAt !== null;
    return hold && presentFound(call.layout, hold, canExpire ? await serverTime(store) : undefined);
  });
}

export async function available(call: Call, query: unknown): Promise<Available<WidestShape>> {
  const { layout, book } = call;
  const { money, chart } = layout;
  const { account } = accountAndCurrency(layout, query);
  requireOneAccount(layout, account);
  const currency = (await parseSumQuery(layout, book, query)).currency ?? undefined;
  const key = keyOf(book.name, account, currency);
  const subject = {
    book,
    account,
    currency,
    rule: chart?.ruleFor(account),
    sign: chart?.normalSign(account) ?? 1,
    key,
  };
  const hasCaps = subject.rule?.caps !== undefined;
  const { byKey, present } = await call.read(async (view) => {
    requireReplicaSet(view.store, "A hold");
    const standings = await readStandings(
      view,
      [subject],
      hasCaps ? { withTerms: true, withCaps: new Set([key]) } : {},
    );
    warnOfOtherCurrencies(view.store, book, standings.subtotals);
    return standings;
  });
  const standing = byKey.get(key)!;
  if (standing instanceof Error) throw standing;
  const now = present.getTime();
  const unit = { precision: book.precision, currency };
  const caps = capsOf(money, subject, standing).map(({ period, cap, used, left }) => [
    period,
    { cap: money.present(cap, unit), used: money.present(used, unit), left: money.present(left, unit) },
  ]);
  return {
    posted: money.present(balanceAt(standing, now), unit),
    // Money that is held on its way in cannot be spent, so only what is on its way out counts.
    held: money.present(standing.held.min.times(-1), unit),
    available: money.present(extremeOf(standing, "min", now, now), unit),
    ...(hasCaps && { caps: Object.fromEntries(caps) }),
  };
}
