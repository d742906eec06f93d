// The commands and their options. The help is made from these tables.
import { PERIOD_LENGTHS } from "../internal.js";

/** A failure that the user can fix. Its message is all that is printed. */
export class UsageError extends Error {}

/** Each option's name, with the name of its value if it takes one, and its help. */
export const OPTIONS = {
  uri: ["<address>", "The database; by default $MONGODB_URI"],
  prefix: ["<text>", "The collections' prefix, if it is not medici"],
  ledger: ["<file>", "A module that exports the app's ledger, for its chart, currencies, time zone and refs"],
  "time-zone": ["<zone>", "Such as Europe/Berlin; by default the ledger's, or UTC"],
  book: ["<name>", "The book"],
  from: ["<day>", "The first day: 2026-01-31, or 2026-01, 2026-Q1, 2026"],
  to: ["<day>", "The last day, in the same forms"],
  currency: ["<code>", "Only this currency"],
  value: ["<code>", "Show all currencies in this one"],
  rate: ["<code=rate>", "For --value: what one unit is worth, such as USD=0.92; repeat it for each currency"],
  depth: ["<n>", "Only this many levels of the account tree"],
  opening: ["", "Show opening and closing balances, as --from does too"],
  by: ["<key>", "Group by account, a custom field, a meta key or _journal.FIELD"],
  every: ["<period>", `Group by ${PERIOD_LENGTHS.join(", ")}`],
  cumulative: ["", "For --every: also show the balance at the end of each period"],
  "fiscal-year-start": ["<mm-dd>", "Such as 04-06; by default the ledger's"],
  precision: ["<n>", "The book's precision, if it is not 8"],
  format: ["<format>", "table, json or csv for a report; hledger, csv or jsonl for export"],
  json: ["", "JSON instead of a table"],
  separator: ["<char>", 'For CSV: such as ";" or tab, in place of the comma'],
  "decimal-comma": ["", "For CSV: write 12,50"],
  "exclude-voided": ["", "Leave out voided entries and their reversals"],
  except: ["<kind>", "Leave out a kind of problem, such as limit-exceeded; repeat it for more"],
  write: ["", "Also prove the guarantees, in collections of its own that it then drops"],
  zone: [
    "<from=shard>",
    "Give a shard the books whose names sort from FROM up to the next zone; repeat it for each zone",
  ],
  apply: ["", "Make the changes, which are otherwise only printed"],
  port: ["<n>", "The viewer's port; by default any that is free"],
} satisfies Record<string, [value: string, help: string]>;

export type OptionName = keyof typeof OPTIONS;

export interface Usage {
  help: string;
  account?: "optional" | "required";
  /** Whether it needs a file in place of an account. */
  file?: true;
  options: OptionName[];
}

export const COMMON: OptionName[] = ["uri", "prefix", "ledger", "time-zone"];
const LINES: OptionName[] = ["book", "from", "to", "currency"];
const CSV: OptionName[] = ["format", "separator", "decimal-comma"];
const REPORT: OptionName[] = [...LINES, "value", "rate", "depth", "precision", "json", ...CSV];
const PERIODS: OptionName[] = ["every", "fiscal-year-start"];

export const COMMANDS = {
  books: { help: "Each book, with its number of entries and its dates", options: ["json"] },
  balance: {
    help: "The account tree, as credits minus debits",
    account: "optional",
    options: [...LINES, "depth", "by", ...PERIODS, "cumulative", "precision", "json"],
  },
  statement: {
    help: "An account's lines, with a running balance",
    account: "required",
    options: [...LINES, "precision", "json", ...CSV],
  },
  "trial-balance": {
    help: "Each account's debits, credits and balance",
    account: "optional",
    options: [...REPORT, "opening"],
  },
  "balance-sheet": { help: "Assets, liabilities and equity at a date", options: [...REPORT, ...PERIODS] },
  "income-statement": { help: "Income and expenses in a period", options: [...REPORT, ...PERIODS] },
  closings: { help: "The closed periods, with their seals", options: ["book", "json", ...CSV] },
  verify: { help: "Audits a book, or every book without --book", options: ["book", "except", "precision", "json"] },
  doctor: { help: "Checks the server, the privileges, the indexes and the totals", options: ["write", "json"] },
  rebuild: { help: "Builds the indexes and recomputes a book's totals", options: ["book", "json"] },
  shard: { help: "Spreads the books over the shards of a cluster, each book on one", options: ["zone", "apply"] },
  export: { help: "The entries, as hledger, csv or jsonl", options: [...LINES, ...CSV, "exclude-voided"] },
  dump: { help: "All that one book owns, as it was at one instant", options: ["book"] },
  restore: { help: "Stores the book of a dump, and verifies it", file: true, options: ["except", "precision"] },
  view: { help: "Serves a read-only viewer on 127.0.0.1", options: ["book", "port", "precision", "fiscal-year-start"] },
} satisfies Record<string, Usage>;

export type CommandName = keyof typeof COMMANDS;

export const ABOUT =
  "Reads a typed-ledger or Medici database. Only rebuild, restore, shard --apply and doctor --write write to it.";
export const EXIT_STATUS =
  "Exit status: 0; 1 if verify, restore or doctor finds a problem; 2 for bad usage or no server.";
