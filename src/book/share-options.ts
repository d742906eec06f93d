// The options that say how much of an entry a refund, a capture or an adjustment is for.
import { choiceContent, type ChosenLine } from "../rules/chosen-lines.js";
import type { CaptureForm } from "../rules/holds/capture.js";
import type { Asked } from "../rules/shares.js";
import type { RefundForm } from "../rules/voids/refund-forms.js";
import { parseAccount } from "../values/accounts.js";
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

/** The option `lines`. Only lines that are stored have ids, so a capture's cannot be chosen `byId`. */
function parseLines(lines: unknown, byId: boolean): ChosenLine[] {
  if (!Array.isArray(lines) || lines.length > MOST.linesInEntry)
    throw new InvalidInputError("lines", lines, `expected an array of ${MOST.linesInEntry} at most`);
  const name = byId ? "an account or an _id" : "an account";
  return Array.from(lines, (given): ChosenLine => {
    const { account, _id, amount, ...others } = parseFields("line", given);
    for (const key of [...Object.keys(others), ...(_id === undefined || byId ? [] : ["_id"])])
      throw new InvalidInputError("key", key, `a line to ${byId ? "refund" : "capture"} has ${name}, and an amount`);
    if (account === undefined && _id === undefined) throw new InvalidInputError("line", given, `it needs ${name}`);
    return { account: accountIn(account), _id: _id === undefined ? undefined : parseId("line id", _id), amount };
  });
}

export function parseCaptureForm(book: Owner, options: Fields): CaptureForm {
  const asked = parseAsked(book, options);
  const exceed = parseFlag("exceed", options.exceed, false);
  if (options.lines === undefined) return { ...asked, exceed, lines: undefined };
  if (exceed || asked.amount !== undefined)
    throw new InvalidInputError("options", ["lines", exceed ? "exceed" : "amount"], "a capture takes only one of them");
  return { ...asked, exceed, lines: parseLines(options.lines, false) };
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
  return lines === undefined ? asked : { lines: parseLines(lines, true), places: asked.places };
}

/** What a key's content has of these options, beside the amount. It is empty for a call with only an amount. */
export function formContent(form: RefundForm | CaptureForm): Fields {
  const content = {
    of: "of" in form ? form.of : undefined,
    places: form.places,
    all: "all" in form ? true : undefined,
    lines: "lines" in form ? form.lines && choiceContent(form.lines) : undefined,
  };
  return Object.fromEntries(Object.entries(content).filter(([, value]) => value !== undefined));
}
