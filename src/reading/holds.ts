// The reads that concern holds.
import { Decimal } from "../values/amounts/decimal.js";
import { requireReplicaSet, serverTime } from "../storage/store.js";
import type { View } from "../storage/view.js";
import { InvalidInputError } from "../values/errors/index.js";
import { netUnder, openHolds } from "../rules/holds/open-holds.js";
import { parseQuery, parseSumQuery } from "../storage/query/parse.js";
import type { Selection } from "../storage/query/selection.js";
import type { StoredHold } from "../storage/documents.js";
import type { Layout } from "../schemas/layout.js";
import { type Fields, parseFields } from "../values/plain.js";
import type { Call } from "./call.js";
import { rowOf } from "./rows.js";
import { totalOf } from "./sums.js";

/** A hold as callers get it. */
export function presentHold(layout: Layout, hold: StoredHold): Fields {
  const { _id, book, status, expiresAt, journal } = hold;
  const lines = hold.lines.map(({ _journal, ...line }) => rowOf(layout, line as StoredHold["lines"][number]));
  return { _id, book, memo: journal.memo, status, expiresAt, lines };
}

function accountAndCurrency(query: unknown): Fields {
  const fields = parseFields("query", query ?? {});
  const other = Object.keys(fields).find((key) => key !== "account" && key !== "currency");
  if (other !== undefined) throw new InvalidInputError("key", other, "holds are found by account and currency alone");
  return fields;
}

function refuseFilters({ where }: Selection): void {
  if (where.length > 0) throw new InvalidInputError("key", "currency", "this ledger declares no currencies");
}

async function holdsOn(view: View, { book, accounts }: Selection): Promise<StoredHold[]> {
  requireReplicaSet(view.store, "A hold");
  return openHolds(view, book.name, accounts, await serverTime(view.store));
}

export async function listHolds(call: Call, query: unknown): Promise<Fields[]> {
  const { layout, book } = call;
  const selection = await parseQuery(layout, book, accountAndCurrency(query));
  refuseFilters(selection);
  const { currency } = selection;
  return (await call.read((view) => holdsOn(view, selection)))
    .filter(({ lines }) => currency === undefined || lines.some((line) => line.currency === currency))
    .sort(
      (a, b) =>
        a.lines[0]!.timestamp.getTime() - b.lines[0]!.timestamp.getTime() || (String(a._id) < String(b._id) ? -1 : 1),
    )
    .map((hold) => presentHold(layout, hold));
}

export async function available(
  call: Call,
  query: unknown,
): Promise<Record<"posted" | "held" | "available", number | string>> {
  const { layout, book } = call;
  const { account } = accountAndCurrency(query);
  if (typeof account !== "string") throw new InvalidInputError("account", account, "expected one account's name");
  const selection = await parseSumQuery(layout, book, query);
  refuseFilters(selection);
  const { money, chart } = layout;
  const sign = chart?.normalSign(account) ?? 1;
  const unit = { precision: book.precision, currency: selection.currency };
  const [holds, sum] = await call.read(
    async (view) => [await holdsOn(view, selection), await totalOf(view, selection)] as const,
  );
  const posted = money.balance(sum, unit).times(sign);
  // Money that is held on its way in cannot be spent, so only what is on its way out counts.
  const held = holds
    .map(({ lines }) => netUnder(money, lines, account, unit.currency).times(-sign))
    .reduce((total, out) => (out.sign > 0 ? total.plus(out) : total), Decimal.ZERO);
  return {
    posted: money.present(posted, unit),
    held: money.present(held, unit),
    available: money.present(posted.minus(held), unit),
  };
}
