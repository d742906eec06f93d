// Which currency a page is in: one of those that its lines have, or a valuation of them all.
import { currenciesLeftOut, InvalidInputError, type Measure, type Subtotal } from "../../internal.js";
import { Mistake, type Params, type Visit } from "../visit.js";
import type { Control, Folded } from "./controls.js";
import { type Html, html } from "./html.js";
import { FIRST_PAGE } from "./pager.js";

/** `null` stands for lines that have no currency. */
export type Currency = string | null;

/** A rate's parameter is this, followed by its currency. */
export const RATE = "rate.";

/** How an address names the lines without a currency. An empty value would not reach it. */
const NONE = "none";

function declaredIn({ layout }: Visit): string[] {
  return [...(layout.money.currencies?.keys() ?? [])];
}

/** The value of the parameter `currency` for a link. A book without currencies needs none. */
export function currencyParam({ presentation }: Visit, currency: Currency | undefined): string | undefined {
  return currency === null && presentation.hasCurrencies ? NONE : (currency ?? undefined);
}

/** The currency that the address names. Without the app's ledger, any may exist. */
export function currencyAsked(visit: Visit): Currency | undefined {
  const given = visit.text("currency");
  const declared = declaredIn(visit);
  if (given === undefined || declared.includes(given)) return given;
  if (given === NONE) return visit.presentation.hasCurrencies ? null : undefined;
  if (!visit.source.isDefined) return given;
  const reason = declared.length > 0 ? `expected one of ${declared.join(", ")}` : "the ledger declares no currencies";
  throw new InvalidInputError("currency", given, reason);
}

export function currencyControl(currencies: Iterable<Currency>, chosen?: Currency): Control | undefined {
  const options = [...new Set(currencies)].map((each) => [each ?? NONE, each ?? "No currency"] as const);
  if (options.length < 2) return undefined;
  const control = { name: "currency", label: "Currency" };
  return chosen === undefined
    ? { ...control, options: [["", "All"], ...options] }
    : { ...control, options, fallback: chosen ?? NONE };
}

/** The currency that was asked for, or else the first of those `found`, and the control to choose another. */
export function chooseCurrency(
  visit: Visit,
  found: readonly Currency[],
): { currency: Currency; control: Control | undefined } {
  const asked = currencyAsked(visit);
  const declared = declaredIn(visit);
  const currency = asked === undefined ? [...found, ...declared, null][0]! : asked;
  return { currency, control: currencyControl([...found, ...declared, currency], currency) };
}

/** The controls of a valuation, for a ledger with several currencies. */
export function valuationControls(visit: Visit): Folded | undefined {
  const declared = declaredIn(visit);
  if (declared.length < 2) return undefined;
  const options = [["", "Off"] as const, ...declared.map((code) => [code, code] as const)];
  const rates = declared.map((code) => ({ name: RATE + code, label: `1 ${code} is worth` }));
  return { title: "All in one currency", controls: [{ name: "value", label: "Show in", options }, ...rates] };
}

/** The valuation that the address asks for, if it asks for one. */
export function valuationAsked(visit: Visit): Measure | undefined {
  const currency = visit.text("value");
  const names = [...visit.params.keys()].filter((name) => name.startsWith(RATE));
  if (currency === undefined && names.length > 0)
    throw new Mistake("value", "Choose the currency that your rates are in, or clear them.");
  if (currency === undefined) return undefined;
  const withComma = names.find((name) => visit.text(name)!.includes(","));
  if (withComma) throw new Mistake(withComma, `Write ${visit.text(withComma)} with a decimal point, and no comma.`);
  const rates = Object.fromEntries(names.map((name) => [name.slice(RATE.length), visit.text(name)!]));
  return visit.presentation.valued({ currency: visit.choice("value", declaredIn(visit))!, rates });
}

/** What a report of some sums is shown in: its valuation, or else one currency, with the control to choose another. */
export function chooseMeasure(
  visit: Visit,
  valued: Measure | undefined,
  subtotals: readonly Subtotal[],
): { measure: Measure; control?: Control | undefined } {
  const { presentation } = visit;
  const { currency, control } = chooseCurrency(visit, presentation.currenciesIn(subtotals));
  return valued ? { measure: valued } : { measure: presentation.measure(currency), control };
}

/** The parameters that ask another page for the same currency, or the same valuation. */
export function measureParams(visit: Visit, { currency, valuation }: Measure): Params {
  if (!valuation) return { currency: currencyParam(visit, currency) };
  return Object.fromEntries([...visit.params].filter(([name]) => name === "value" || name.startsWith(RATE)));
}

/** Links to this page in each currency that its measure leaves out. */
export function otherCurrencies(visit: Visit, measure: Measure, subtotals: readonly Subtotal[]): Html {
  const links = currenciesLeftOut(visit.presentation, measure, subtotals).map((currency) => {
    const href = visit.here({ ...FIRST_PAGE, currency: currencyParam(visit, currency) });
    return html` <a href="${href}">${currency ? `Show ${currency}` : "Show those without one"}</a>`;
  });
  return html`${!measure.valuation && links}`;
}
