// The head of a statement: what an account has now, its terms, and its open holds.
import { openAt } from "../../rules/holds/open-holds.js";
import { keyOf } from "../../rules/limits/moves.js";
import { readStandings } from "../../rules/limits/read.js";
import { balanceAt, extremeOf } from "../../rules/limits/standing.js";
import { termsId } from "../../rules/limits/terms.js";
import { boundIn } from "../../schemas/bounds.js";
import type { StoredHold, StoredTerms } from "../../storage/documents.js";
import type { View } from "../../storage/view.js";
import { lineage } from "../../values/accounts.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { netOf } from "../../values/amounts/sum.js";
import type { Currency, Figure } from "../amounts.js";
import { momentOf } from "../entry-parts.js";
import { facts, type Html, html, text } from "../html.js";
import { tableHtml } from "../table.js";
import type { Visit } from "../visit.js";

const HOLDS_SHOWN = 20;

export async function standingOf(
  visit: Visit,
  view: View,
  account: string,
  currency: Currency,
  total: Figure,
): Promise<{ summary: Html; holds: Html }> {
  const { amounts, book } = visit;
  const { store, options } = view;
  const amount = (figure: Figure): Html =>
    html`${figure.toString()} ${currency && html`<small>${text(currency)}</small>`}`;
  const shown = (value: Decimal | undefined): Html | undefined => value && amount(amounts.figure(value, currency));
  const rule = store.layout.chart?.ruleFor(account);
  const plain = { summary: facts([["Balance", amount(total)]], "figures"), holds: html`` };
  // A user who may not read the totals may not read holds or terms either.
  if (!store.hasTotals) return plain;

  const { layout } = store;
  // Without a definition, holds in different currencies cannot be told apart.
  if (currency && !layout.money.currencies) return plain;
  const own = currency || undefined;
  const subject = {
    book,
    account,
    currency: own,
    rule,
    sign: amounts.signOf(account) ?? 1,
    key: keyOf(book.name, account, own),
  };
  const { byKey, now, present } = await readStandings(view, [subject]);
  const standing = byKey.get(subject.key)!;
  if (standing instanceof Error) throw standing;
  const terms = rule?.controlled
    ? await store.terms.findOne<StoredTerms>({ _id: termsId(book.name, account) }, options)
    : null;
  const filter = { ...openAt(book.name, [account], now), ...(own && { "lines.currency": own }) };
  const found = await store.holds.find<StoredHold>(filter, { ...options, limit: HOLDS_SHOWN + 1 }).toArray();
  const rows = found.slice(0, HOLDS_SHOWN).map(({ journal, lines, expiresAt }) => {
    const onIt = lines.filter(
      (line) => lineage(line.accounts).includes(account) && layout.money.currencyOf(line) === own,
    );
    const effect = onIt.reduce((sum, line) => sum.plus(netOf(line)), Decimal.ZERO).times(subject.sign);
    return {
      cells: [journal.memo, expiresAt ? momentOf(visit, expiresAt) : "Never", amounts.figure(effect, currency)],
    };
  });

  const at = present.getTime();
  const isHeld = rule?.controlled === true || found.length > 0;
  const [min, max] = (["min", "max"] as const).map((limit) => shown(boundIn(limit, own, terms ?? undefined, rule)));
  const summary = facts(
    [
      ["Balance", amount(total)],
      standing.changes.some((change) => change.at > at) && ["Posted by now", shown(balanceAt(standing, at))],
      isHeld && ["Held", shown(standing.held.min.times(-1))],
      isHeld && ["Available", shown(extremeOf(standing, "min", at, at))],
      min && [rule?.atEveryDate ? "Minimum, at every date" : "Minimum", min],
      max && ["Maximum", max],
      rule?.controlled === true && [
        "Status",
        { open: "Open", frozen: "Frozen", closed: "Closed" }[terms?.status ?? "open"],
      ],
    ],
    "figures",
  );
  const title = found.length > HOLDS_SHOWN ? `${HOLDS_SHOWN} of the open holds` : "Open holds";
  const holds = html`<h2>${title}</h2>
    ${tableHtml({ caption: title, columns: ["Memo", "Expires", "Amount"], rows })}
    <h2>Lines</h2>`;
  return { summary, holds: rows.length > 0 ? holds : html`` };
}
