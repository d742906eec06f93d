// The options that say how much of an entry a refund, a capture or an adjustment is for.
import type { Asked } from "../rules/shares.js";
import type { ChosenLine, RefundForm } from "../rules/voids/refund-forms.js";
import { parseAccount } from "../values/accounts.js";
import { readAmount } from "../values/amounts/money.js";
import { MOST } from "../values/bounds.js";
import { InvalidInputError } from "../values/errors/index.js";
import { parseId } from "../values/ids.js";
import { parseFlag } from "../values/options.js";
import { type Fields, parseCount, parseFields } from "../values/plain.js";
import { LEDGER, type Owner } from "./settings.js";

/** It need not be in the chart, which may have changed since the entry was made. */
function accountIn(given: unknown): string | undefined {
  return given === undefined ? undefined : parseAccount(given).join(":");
}

export function parseAsked(book: Owner, { amount, of, places }: Fields): Asked {
  if (of !== undefined && amount === undefined) throw new InvalidInputError("of", of, "it needs an amount");
  if (places !== undefined && book[LEDGER].layout.money.currencies)
    throw new InvalidInputError("places", places, "in this ledger, each currency has its own");
  return {
    amount,
    of: accountIn(of),
    places: places === undefined ? undefined : parseCount("places", places, 0, book.precision),
  };
}

function parseChosen(given: unknown): ChosenLine {
  const { account, _id, amount, ...others } = parseFields("line", given);
  for (const key of Object.keys(others))
    throw new InvalidInputError("key", key, "a line to refund has an account or an _id, and an amount");
  if (account === undefined && _id === undefined)
    throw new InvalidInputError("line", given, "it needs an account or an _id");
  return { account: accountIn(account), _id: _id === undefined ? undefined : parseId("line id", _id), amount };
}

export function parseRefundForm(book: Owner, options: Fields): RefundForm {
  const asked = parseAsked(book, options);
  const { lines } = options;
  const all = parseFlag("all", options.all, false);
  const forms = Object.entries({ amount: asked.amount !== undefined, lines: lines !== undefined, all });
  const given = forms.filter(([, isGiven]) => isGiven).map(([name]) => name);
  if (given.length === 0)
    throw new InvalidInputError("amount", undefined, "a refund needs an amount, lines or all: true");
  if (given.length > 1) throw new InvalidInputError("options", given, "a refund takes only one of them");
  if (all) return { all, places: asked.places };
  if (lines === undefined) return asked;
  if (!Array.isArray(lines) || lines.length > MOST.linesInEntry)
    throw new InvalidInputError("lines", lines, `expected an array of ${MOST.linesInEntry} at most`);
  return { lines: Array.from(lines, parseChosen), places: asked.places };
}

/** An amount as a key's content has it, so that "1.50" equals 1.5. */
export function amountContent(amount: unknown): string | null {
  return amount === undefined ? null : String(readAmount(amount));
}

/** What a key's content has of these options, beside the amount. It is empty for a call with only an amount. */
export function formContent(form: RefundForm): Fields {
  const chosen = ({ account, _id, amount }: ChosenLine): string =>
    JSON.stringify([_id ?? account, amountContent(amount)]);
  const content = {
    of: "of" in form ? form.of : undefined,
    places: form.places,
    all: "all" in form ? true : undefined,
    lines: "lines" in form ? form.lines.map(chosen).sort() : undefined,
  };
  return Object.fromEntries(Object.entries(content).filter(([, value]) => value !== undefined));
}
