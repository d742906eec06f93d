// A capture, a void and a refund copy lines that are stored, and the definition may have changed since those were made.
import type { Layout } from "../schemas/layout.js";
import type { NewLine } from "../storage/documents.js";
import { Decimal } from "../values/amounts/decimal.js";
import { show, warnOnce } from "../values/errors/index.js";

/** `text` says what a line has, such as "on the undeclared account …". */
export interface Outdated {
  kind: "unknown-account" | "bad-currency" | "bad-amount";
  text: string;
}

/** What a line has that today's definition would refuse in a new entry. */
export function outdatedIn({ chart, money }: Layout, line: NewLine): Outdated[] {
  const found: Outdated[] = [];
  const { accounts, currency } = line;
  if (chart && typeof accounts === "string" && !chart.ruleFor(accounts))
    found.push({ kind: "unknown-account", text: `on the undeclared account ${show(accounts)}` });
  if (money.currencies?.has(currency as string) === false) {
    const text = currency === undefined ? "without a currency" : `in the undeclared currency ${show(currency)}`;
    found.push({ kind: "bad-currency", text });
  }
  const places = money.placesOf(money.currencyOf(line));
  for (const side of places === undefined ? [] : (["credit", "debit"] as const)) {
    const amount = Decimal.fromStored(line[side]);
    if (!amount.readable || amount.places <= places!) continue;
    const text = `whose ${side} of ${line[side]} has more than the ${places} places of ${show(currency)}`;
    found.push({ kind: "bad-amount", text });
  }
  return found;
}

/** It is no error, because the stored lines were right in their time, and this process may have an older definition. */
export function warnOfOutdated(layout: Layout, what: string, lines: readonly NewLine[]): void {
  for (const { kind, text } of lines.flatMap((line) => outdatedIn(layout, line))) {
    const effect = kind === "unknown-account" ? ", which has no limits" : "";
    const message = `${what} has a line ${text}${effect}. The definition has changed since that line was made. book.verify() names such lines.`;
    warnOnce(layout, "OUTDATED_LINE", message, kind === "bad-amount" ? kind : text);
  }
}
