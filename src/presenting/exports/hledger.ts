// hledger's journal format has no quoting, so what it would take for syntax is percent-encoded.
import type { Layout } from "../../schemas/layout.js";
import type { StoredLine } from "../../storage/documents.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { netOf } from "../../values/amounts/sum.js";
import { groupBy } from "../../values/batches.js";
import { ConsistencyError } from "../../values/errors/index.js";
import { UNPRINTABLE } from "../../values/printable.js";
import { isDate } from "../../values/time/dates.js";
import { dayAt } from "../../values/time/periods.js";
import type { Zone } from "../../values/time/zone.js";
import type { Scope } from "../tables/scope.js";
import type { ExportedEntry, Format } from "./entries.js";

function encoder(...syntax: RegExp[]): (text: unknown) => string {
  // Encoding a "%" that looks like an escape keeps two different names from becoming one.
  const pattern = new RegExp([UNPRINTABLE, /;|%(?=[\dA-F]{2})/, ...syntax].map(({ source }) => source).join("|"), "gu");
  const percent = (character: string): string =>
    Buffer.from(character).toString("hex").toUpperCase().replace(/../g, "%$&");
  return (text) => String(text).replace(pattern, percent);
}

const description = encoder();
const commodity = encoder(/"/);
// Two spaces end an account, other white space counts as a space, and its first character can mark the posting.
const account = encoder(/^[([*!# ]/, /[^\S ]/, /(?<= ) | $/);

function currencyOf({ currency }: StoredLine): string {
  if (typeof currency !== "string" || currency === "") return "";
  return /^[A-Za-z]+$/.test(currency) ? ` ${currency}` : ` "${commodity(currency)}"`;
}

function codeOf(id: unknown): string {
  return String(id).replace(/\W/g, "");
}

function dayOf(zone: Zone, { datetime, _id }: StoredLine): string {
  const date = new Date(datetime);
  return dayAt(zone, isDate(date) && /^\d/.test(date.toISOString()) ? date : _id.getTimestamp());
}

function entry(zone: Zone, { journal, lines, voided, reverses, refunds }: ExportedEntry): string {
  const first = lines[0]!;
  const totals = [...groupBy(lines, currencyOf).values()].map((own) =>
    own.reduce((sum, line) => sum.plus(netOf(line)), Decimal.ZERO),
  );
  if (totals.some((total) => !total.readable))
    throw new ConsistencyError(`Journal ${first._journal} has an amount that is no number. Run the verify command.`);
  // hledger refuses real postings that miss zero, be it by a double's last digit. Virtual ones give the same balances.
  const isExact = totals.every((total) => total.sign === 0);
  const tags = [
    voided && "voided:",
    reverses && `reverses:${codeOf(reverses)}`,
    refunds && `refunds:${codeOf(refunds)}`,
    !isExact && "inexact:",
  ]
    .filter(Boolean)
    .join(", ");
  const postings = lines.map((line) => {
    const name = account(line.accounts) || "%00";
    return `    ${isExact ? name : `(${name})`}  ${netOf(line).times(-1)}${currencyOf(line)}\n`;
  });
  // After a code in brackets, no memo can pass for a status mark or for another code.
  return `${dayOf(zone, first)} (${codeOf(first._journal)}) ${description(journal?.memo ?? first.memo ?? "")}${tags && `  ; ${tags}`}\n${postings.join("")}\n`;
}

const TYPES = { asset: "Asset", liability: "Liability", equity: "Equity", income: "Revenue", expense: "Expense" };

/** Those of `accounts` that have a type in the chart are declared with it, so that hledger's statements find them. */
export function hledgerFormat({ chart, calendar }: Layout, scope: Scope, accounts: readonly string[]): Format {
  const declared = accounts.flatMap((name) => {
    const type = chart?.typeOf(name);
    return type ? `account ${account(name)}  ; type: ${TYPES[type]}\n` : [];
  });
  return {
    heading: `decimal-mark .\n; ${description(scope)}\n\n${declared.join("")}${declared.length > 0 ? "\n" : ""}`,
    entry: (each) => entry(calendar.zone, each),
  };
}
