// Checks the values of the options, and how they go together.
import { PERIOD_LENGTHS, type PeriodLength, periodNamed, show, Zone } from "../internal.js";
import { type CommandLine, readCommandLine } from "./command-line.js";
import type { BookZone } from "./sharding/ranges.js";
import { type CommandName, type OptionName, UsageError } from "./usage.js";

const REPORT_FORMATS = ["table", "json", "csv"] as const;
const EXPORT_FORMATS = ["hledger", "csv", "jsonl"] as const;
type Format = (typeof REPORT_FORMATS | typeof EXPORT_FORMATS)[number];

export interface Arguments {
  command: CommandName;
  uri: string;
  prefix: string | undefined;
  book: string | undefined;
  account: string | undefined;
  file: string | undefined;
  ledger: string | undefined;
  timeZone: string | undefined;
  fiscalYearStart: string | undefined;
  /** The names of periods. Which instants they are depends on the ledger's time zone. */
  from: string | undefined;
  to: string | undefined;
  by: string[];
  except: string[];
  every: PeriodLength | undefined;
  cumulative: boolean;
  opening: boolean;
  excludeVoided: boolean;
  separator: string | undefined;
  decimalComma: boolean;
  write: boolean;
  zones: BookZone[];
  apply: boolean;
  port: number | undefined;
  currency: string | undefined;
  /** The currency of a valuation, and its rates. */
  value: string | undefined;
  rates: Record<string, string>;
  depth: number | undefined;
  precision: number | undefined;
  format: Format;
  json: boolean;
}

/** Each of these options means nothing without the other. */
const NEEDS: [OptionName, OptionName][] = [
  ["rate", "value"],
  ["value", "ledger"],
  ["cumulative", "every"],
];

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
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new UsageError(`--${option} takes a whole number of at least ${least} and at most ${most}, not ${show(text)}.`);
}

function parseChoice<T extends string>(option: string, text: string | undefined, allowed: readonly T[]): T | undefined {
  if (text === undefined || allowed.includes(text as T)) return text as T | undefined;
  throw new UsageError(`--${option} takes one of ${allowed.join(", ")}, not ${show(text)}.`);
}

function parseSeparator(text: string | undefined): string | undefined {
  if (text === "tab" || text === "\\t") return "\t";
  if (text === undefined || /^[,;|\t]$/.test(text)) return text;
  throw new UsageError(`--separator takes one of , ; | or tab, not ${show(text)}.`);
}

function parseRates(texts: readonly string[]): Record<string, string> {
  const rates = new Map<string, string>();
  for (const text of texts) {
    const [, code, rate] = /^(.+)=([^=]+)$/.exec(text) ?? [];
    if (!code || !rate)
      throw new UsageError(`--rate takes a currency and its worth, such as USD=0.92, not ${show(text)}.`);
    if (rates.has(code)) throw new UsageError(`--rate names ${show(code)} twice.`);
    rates.set(code, rate);
  }
  return Object.fromEntries(rates);
}

function parseZones(texts: readonly string[]): BookZone[] {
  const zones: BookZone[] = [];
  for (const text of texts) {
    const [, from, shard] = /^(.+)=([^=]+)$/s.exec(text) ?? [];
    if (!from || !shard)
      throw new UsageError(`--zone takes the start of a book's name and a shard, such as m=shardB, not ${show(text)}.`);
    if (zones.some((zone) => zone.from === from)) throw new UsageError(`--zone names ${show(from)} twice.`);
    zones.push({ from, shard });
  }
  return zones;
}

function parseFormat({ command, given }: CommandLine): Format {
  const usual = command === "export" ? undefined : given.has("json") ? "json" : "table";
  const allowed = command === "export" ? EXPORT_FORMATS : REPORT_FORMATS;
  const format = parseChoice<Format>("format", given.get("format")?.at(-1), allowed) ?? usual;
  if (!format) throw new UsageError(`export needs --format with one of ${EXPORT_FORMATS.join(", ")}.`);
  if (given.has("json") && format !== "json") throw new UsageError(`--json does not go with --format ${format}.`);
  const forCsv = (["separator", "decimal-comma"] as const).find((option) => given.has(option));
  if (forCsv && format !== "csv") throw new UsageError(`--${forCsv} is for --format csv.`);
  return format;
}

/** The result is a string where the help or the version was asked for. */
export function parseArguments(args: string[]): Arguments | string {
  const line = readCommandLine(args);
  if (typeof line === "string") return line;
  const { command, account, file, given } = line;
  const text = (option: OptionName): string | undefined => given.get(option)?.at(-1);
  for (const [option, needed] of NEEDS)
    if (given.has(option) && !given.has(needed)) throw new UsageError(`--${option} needs --${needed}.`);
  if (given.has("value") && given.has("currency")) throw new UsageError("--value does not go with --currency.");
  checkPeriods(text("from"), text("to"));
  const format = parseFormat(line);
  const uri = text("uri") ?? process.env.MONGODB_URI;
  if (!uri) throw new UsageError("Give the database's address with --uri, or in MONGODB_URI.");
  return {
    command,
    uri,
    account,
    file,
    prefix: text("prefix"),
    book: text("book"),
    ledger: text("ledger"),
    timeZone: text("time-zone"),
    fiscalYearStart: text("fiscal-year-start"),
    from: text("from"),
    to: text("to"),
    by: [...new Set(given.get("by")?.flatMap((keys) => keys.split(",")))],
    except: given.get("except")?.flatMap((kinds) => kinds.split(",")) ?? [],
    every: parseChoice("every", text("every"), PERIOD_LENGTHS),
    cumulative: given.has("cumulative"),
    opening: given.has("opening"),
    excludeVoided: given.has("exclude-voided"),
    separator: parseSeparator(text("separator")),
    decimalComma: given.has("decimal-comma"),
    write: given.has("write"),
    zones: parseZones(given.get("zone") ?? []),
    apply: given.has("apply"),
    port: parseWhole("port", text("port"), 0, 65_535),
    currency: text("currency"),
    value: text("value"),
    rates: parseRates(given.get("rate") ?? []),
    depth: parseWhole("depth", text("depth"), 1),
    precision: parseWhole("precision", text("precision"), 0),
    format,
    json: format === "json",
  };
}
