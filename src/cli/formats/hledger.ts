// hledger's journal format has no quoting, so what it would take for syntax is percent-encoded.
import { Decimal } from "../../values/amounts/decimal.js";
import { netOf } from "../../values/amounts/sum.js";
import { ConsistencyError } from "../../values/errors/index.js";
import type { StoredLine } from "../../storage/documents.js";
import { groupBy } from "../../values/batches.js";
import { UNPRINTABLE } from "../terminal.js";
import type { ExportedEntry, Format } from "./format.js";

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

function dayOf({ datetime, _id }: StoredLine): string {
  const day = (new Date(datetime).toJSON() as string | null)?.split("T")[0];
  return day && /^\d/.test(day) ? day : _id.getTimestamp().toISOString().slice(0, 10);
}

function entry({ journal, lines }: ExportedEntry): string {
  const first = lines[0]!;
  const totals = [...groupBy(lines, currencyOf).values()].map((own) =>
    own.reduce((sum, line) => sum.plus(netOf(line)), Decimal.ZERO),
  );
  if (totals.some((total) => !total.readable))
    throw new ConsistencyError(`Journal ${first._journal} has an amount that is no number. Run the verify command.`);
  // hledger refuses real postings that miss zero, be it by a double's last digit. Virtual ones give the same balances.
  const isExact = totals.every((total) => total.sign === 0);
  const tags = [first.voided && "voided:", !isExact && "inexact:"].filter(Boolean).join(", ");
  const postings = lines.map((line) => {
    const name = account(line.accounts) || "%00";
    return `    ${isExact ? name : `(${name})`}  ${netOf(line).times(-1)}${currencyOf(line)}\n`;
  });
  // After a code in brackets, no memo can pass for a status mark or for another code.
  const code = String(first._journal).replace(/\W/g, "");
  return `${dayOf(first)} (${code}) ${description(journal?.memo ?? first.memo ?? "")}${tags && `  ; ${tags}`}\n${postings.join("")}\n`;
}

export const hledger: Format = { heading: "decimal-mark .\n\n", entry };
