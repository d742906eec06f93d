import { parseArgs } from "node:util";
import { show } from "../values/errors/index.js";
import { DAY_MS } from "../values/dates.js";

export const HELP = `Reads a typed-ledger or Medici database. Only rebuild writes to it.

Usage: typed-ledger COMMAND --book NAME [options]

Commands
  books                 Each book, with its number of entries and its dates
  balance [ACCOUNT]     The account tree, as credits minus debits
  statement ACCOUNT     An account's lines, with a running balance
  verify                Audits a book, or every book without --book
  rebuild               Builds the indexes and recomputes a book's totals
  export --format F     The entries, as hledger, csv or jsonl

Options
  --uri ADDRESS         The database; by default $MONGODB_URI
  --book NAME           The book
  --from DAY, --to DAY  Whole UTC days, inclusive, as in 2026-01-31
  --currency CODE       Only this currency
  --depth N             Only N levels of the account tree
  --precision N         The book's precision, if it is not 8
  --prefix TEXT         The collections' prefix, if it is not medici
  --json                JSON instead of a table
  --help, --version

Exit status: 0; 1 if verify finds a problem; 2 for bad usage or no server.`;

/** A failure that the user can mend. Its message is all that is printed. */
export class UsageError extends Error {}

const PERIOD = ["from", "to", "currency"];
const COMMANDS = {
  books: { accounts: [0], options: [] },
  balance: { accounts: [0, 1], options: ["book", ...PERIOD, "depth", "precision"] },
  statement: { accounts: [1], options: ["book", ...PERIOD, "precision"] },
  verify: { accounts: [0], options: ["book", "precision"] },
  rebuild: { accounts: [0], options: ["book"] },
  export: { accounts: [0], options: ["book", ...PERIOD, "format"] },
};
const FORMATS = ["hledger", "csv", "jsonl"] as const;

export interface Arguments {
  command: keyof typeof COMMANDS;
  uri: string;
  prefix: string | undefined;
  book: string | undefined;
  account: string | undefined;
  from: Date | undefined;
  to: Date | undefined;
  currency: string | undefined;
  depth: number | undefined;
  precision: number | undefined;
  format: (typeof FORMATS)[number] | undefined;
  json: boolean;
}

function parseDay(option: string, text: string | undefined, offsetMs: number): Date | undefined {
  if (text === undefined) return undefined;
  const start = new Date(`${text}T00:00:00Z`);
  if (start.toJSON()?.slice(0, 10) !== text)
    throw new UsageError(`--${option} takes a day such as 2026-01-31, not ${show(text)}.`);
  return new Date(start.getTime() + offsetMs);
}

function parseWhole(option: string, text: string | undefined, least: number): number | undefined {
  if (text === undefined) return undefined;
  if (!/^\d{1,3}$/.test(text) || Number(text) < least)
    throw new UsageError(`--${option} takes a whole number of at least ${least}, not ${show(text)}.`);
  return Number(text);
}

export function parseArguments(args: string[]): Arguments | "help" | "version" {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const;
  const options = {
    ...{
      uri: text,
      prefix: text,
      book: text,
      from: text,
      to: text,
      currency: text,
      depth: text,
      precision: text,
      format: text,
    },
    ...{ json: flag, help: { ...flag, short: "h" }, version: flag },
  };
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
  if (values.help) return "help";
  if (values.version) return "version";

  // Errors quote the other arguments, and an address may hold a password.
  if (
    [...positionals, ...Object.values({ ...values, uri: "" })].some((each) => /mongodb(\+srv)?:\/\//.test(String(each)))
  ) {
    throw new UsageError("Give the database's address with --uri.");
  }
  const [name = "", ...accounts] = positionals;
  if (!Object.hasOwn(COMMANDS, name)) {
    throw new UsageError(
      `${name ? `${show(name)} is no command.` : "Give a command."} The commands are ${Object.keys(COMMANDS).join(", ")}; see --help.`,
    );
  }
  const command = name as Arguments["command"];
  const takes: { accounts: number[]; options: string[] } = COMMANDS[command];
  if (!takes.accounts.includes(accounts.length)) {
    throw new UsageError(
      accounts.length > 0 ? `${command} does not take ${show(accounts.at(-1))}.` : `${command} needs an account.`,
    );
  }
  // An option that changed nothing would make the output look like the answer to another question.
  const idle = Object.keys(values).find(
    (option) => ![...takes.options, "uri", "prefix", ...(command === "export" ? [] : ["json"])].includes(option),
  );
  if (idle) throw new UsageError(`${command} does not take --${idle}.`);
  const format = FORMATS.find((each) => each === values.format);
  if (command === "export" && !format)
    throw new UsageError(
      `export needs --format with one of ${FORMATS.join(", ")}${values.format ? `, not ${show(values.format)}` : ""}.`,
    );
  const [from, to] = [parseDay("from", values.from, 0), parseDay("to", values.to, DAY_MS - 1)];
  if (from && to && from > to) throw new UsageError(`--from ${values.from} is after --to ${values.to}.`);
  const [depth, precision] = [parseWhole("depth", values.depth, 1), parseWhole("precision", values.precision, 0)];
  const uri = values.uri ?? process.env.MONGODB_URI;
  if (!uri) throw new UsageError("Give the database's address with --uri, or in MONGODB_URI.");
  const { prefix, book, currency, json = false } = values;
  return { command, uri, prefix, book, account: accounts[0], from, to, currency, depth, precision, format, json };
}
