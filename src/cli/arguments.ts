import { parseArgs } from "node:util";
import { show } from "../values/errors/index.js";
import { PERIOD_LENGTHS, type PeriodLength, periodNamed } from "../values/time/periods.js";
import { Zone } from "../values/time/zone.js";

export const HELP = `Reads a typed-ledger or Medici database. Only rebuild writes to it.

Usage: typed-ledger COMMAND --book NAME [options]

Commands
  books                 Each book, with its number of entries and its dates
  balance [ACCOUNT]     The account tree, as credits minus debits
  statement ACCOUNT     An account's lines, with a running balance
  verify                Audits a book, or every book without --book
  rebuild               Builds the indexes and recomputes a book's totals
  export --format F     The entries, as hledger, csv or jsonl
  view                  Serves a read-only viewer on 127.0.0.1

Options
  --uri ADDRESS         The database; by default $MONGODB_URI
  --book NAME           The book
  --ledger FILE         A module that exports the app's ledger, for its chart,
                        currencies, time zone and refs
  --time-zone ZONE      Such as Europe/Berlin; by default the ledger's, or UTC
  --from DAY, --to DAY  Whole days, inclusive: 2026-01-31, or 2026-01, 2026-Q1, 2026
  --by KEY              For balance: group by account, a custom field or a meta key
  --every PERIOD        For balance: group by day, week, month, quarter, year, fiscalQuarter or fiscalYear
  --exclude-voided      For export: leave out voided entries and their reversals
  --separator CHAR      For csv: such as ";" or tab, in place of the comma
  --decimal-comma       For csv: write 12,50
  --port N              For view; by default any that is free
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
  balance: { accounts: [0, 1], options: ["book", ...PERIOD, "depth", "precision", "by", "every"] },
  statement: { accounts: [1], options: ["book", ...PERIOD, "precision"] },
  verify: { accounts: [0], options: ["book", "precision"] },
  rebuild: { accounts: [0], options: ["book"] },
  export: { accounts: [0], options: ["book", ...PERIOD, "format", "exclude-voided", "separator", "decimal-comma"] },
  view: { accounts: [0], options: ["book", "port", "precision"] },
};
const FORMATS = ["hledger", "csv", "jsonl"] as const;

export interface Arguments {
  command: keyof typeof COMMANDS;
  uri: string;
  prefix: string | undefined;
  book: string | undefined;
  account: string | undefined;
  ledger: string | undefined;
  timeZone: string | undefined;
  /** The names of periods. Which instants they are depends on the ledger's time zone. */
  from: string | undefined;
  to: string | undefined;
  by: string[];
  every: PeriodLength | undefined;
  excludeVoided: boolean;
  separator: string | undefined;
  decimalComma: boolean;
  port: number | undefined;
  currency: string | undefined;
  depth: number | undefined;
  precision: number | undefined;
  format: (typeof FORMATS)[number] | undefined;
  json: boolean;
}

function checkPeriods(from: string | undefined, to: string | undefined): void {
  const [first, last] = Object.entries({ from, to }).map(([option, text]) => {
    const period = text === undefined ? undefined : periodNamed(Zone.UTC, text);
    if (text === undefined || period) return period;
    throw new UsageError(`--${option} takes a day such as 2026-01-31, not ${show(text)}.`);
  });
  if (first && last && first.from > last.to) throw new UsageError(`--from ${from} is after --to ${to}.`);
}

function parseWhole(option: string, text: string | undefined, least: number, most: number = 999): number | undefined {
  if (text === undefined) return undefined;
  if (!/^\d+$/.test(text) || Number(text) < least || Number(text) > most)
    throw new UsageError(
      `--${option} takes a whole number of at least ${least} and at most ${most}, not ${show(text)}.`,
    );
  return Number(text);
}

function parseSeparator(text: string | undefined): string | undefined {
  if (text === "tab" || text === "\\t") return "\t";
  if (text === undefined || /^[,;|\t]$/.test(text)) return text;
  throw new UsageError(`--separator takes one of , ; | or tab, not ${show(text)}.`);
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
      ledger: text,
      every: text,
      separator: text,
      port: text,
    },
    ...{ "time-zone": text, by: { ...text, multiple: true as const }, "exclude-voided": flag, "decimal-comma": flag },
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
    (option) =>
      ![
        ...takes.options,
        "uri",
        "prefix",
        "ledger",
        "time-zone",
        ...(["export", "view"].includes(command) ? [] : ["json"]),
      ].includes(option),
  );
  if (idle) throw new UsageError(`${command} does not take --${idle}.`);
  const format = FORMATS.find((each) => each === values.format);
  if (command === "export" && !format)
    throw new UsageError(
      `export needs --format with one of ${FORMATS.join(", ")}${values.format ? `, not ${show(values.format)}` : ""}.`,
    );
  const forCsv = ["separator", "decimal-comma"].find((option) => option in values);
  if (forCsv && format !== "csv") throw new UsageError(`--${forCsv} is for --format csv.`);
  const every = PERIOD_LENGTHS.find((each) => each === values.every);
  if (values.every !== undefined && !every)
    throw new UsageError(`--every takes one of ${PERIOD_LENGTHS.join(", ")}, not ${show(values.every)}.`);
  checkPeriods(values.from, values.to);
  const [depth, precision] = [parseWhole("depth", values.depth, 1), parseWhole("precision", values.precision, 0)];
  const uri = values.uri ?? process.env.MONGODB_URI;
  if (!uri) throw new UsageError("Give the database's address with --uri, or in MONGODB_URI.");
  const { prefix, book, currency, from, to, ledger, json = false } = values;
  return {
    ...{
      command,
      uri,
      prefix,
      book,
      account: accounts[0],
      from,
      to,
      currency,
      depth,
      precision,
      format,
      json,
      ledger,
      every,
    },
    timeZone: values["time-zone"],
    by: [...new Set(values.by?.flatMap((keys) => keys.split(",")))],
    excludeVoided: values["exclude-voided"] ?? false,
    separator: parseSeparator(values.separator),
    decimalComma: values["decimal-comma"] ?? false,
    port: parseWhole("port", values.port, 0, 65_535),
  };
}
