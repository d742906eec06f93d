// Checks the names in a call's options. An unknown option is refused if it looks misspelt, or if ignoring it would
// change the result. Any other only causes a warning, since callers often pass the driver's options along.
import { InvalidInputError, show, warnOnce } from "./errors/index.js";
import { type Fields, parseFields } from "./plain.js";
import { probablyMeant } from "./spelling.js";

const EVERYWHERE = ["session", "readPreference", "readConcern", "hint"];
const WRITING = ["idempotencyKey", "writelockAccounts", "ignoreLimits", "signal"];
const REPLACING = ["set", "extras"];
const SHARING = ["amount", "of", "places"];
const PAGING = ["limit", "after", "order"];

/** The options of each call, beside those that every call takes. */
const OPTIONS = {
  Book: ["precision", "maxAccountPath", "balanceSnapshotSec", "expireBalanceSnapshotSec"],
  setTransactionSchema: ["meta", "defaultIndexes", "refs", "addedLater"],
  setJournalSchema: ["refs", "addedLater"],
  isAccount: ["ancestors"],
  commit: WRITING,
  commitAll: WRITING,
  void: [...WRITING, ...REPLACING, "date"],
  refund: [...WRITING, ...REPLACING, ...SHARING, "lines", "all", "reason", "date"],
  hold: ["idempotencyKey", "ignoreLimits", "expiresAt", "expiresIn", "signal"],
  capture: [
    "idempotencyKey",
    "ignoreLimits",
    ...REPLACING,
    ...SHARING,
    "lines",
    "exceed",
    "late",
    "date",
    "final",
    "signal",
  ],
  adjustHold: ["idempotencyKey", "ignoreLimits", ...SHARING, "expiresAt", "signal"],
  setAccount: [],
  release: ["signal"],
  writelockAccounts: [],
  close: ["onProgress"],
  reopen: [],
  rebuild: ["onProgress"],
  verify: ["onProgress", "maxProblems", "seals", "fields", "except"],
  watch: ["after", "signal", "onCursor"],
  ledger: ["populate"],
  page: [...PAGING, "populate"],
  stream: ["order", "populate"],
  statement: PAGING,
  listHolds: [],
  holds: [...PAGING, "status"],
  journals: [...PAGING, "populate"],
  journal: ["populate"],
  balances: ["by", "every", "depth", "populate", "cumulative"],
  trialBalance: ["depth", "opening", "value"],
  balanceSheet: ["value"],
  incomeStatement: ["value"],
  reconcile: ["by"],
  /** Any other read. */
  read: [],
} satisfies Record<string, string[]>;

export type CallName = keyof typeof OPTIONS;

/** The name that a read's options are listed under. */
export function optionsNameOf(method: string): CallName {
  return Object.hasOwn(OPTIONS, method) ? (method as CallName) : "read";
}

/** These say what to post or which lines to read, so no call that lacks them can be right to ignore them. */
const NEVER_IGNORED = [
  "amount",
  "date",
  "expiresAt",
  "expiresIn",
  "final",
  "reason",
  "useOriginalDate",
  "ignoreLimits",
  "by",
  "every",
  "account",
  "currency",
  "start_date",
  "end_date",
  "excludeVoided",
];
/**
 * A release that lacked these options accepted a key such as `extra` with a warning. So a key that resembles one of them
 * is not refused as misspelt.
 */
const NEWER = [...REPLACING, "of", "places", "lines", "all", "cumulative", "opening", "value", "addedLater", "fields"];
/** The same for options that only these calls lacked. */
const NEWER_ON: Partial<Record<CallName, string[]>> = {
  verify: ["except"],
  statement: ["order"],
  hold: ["ignoreLimits"],
  adjustHold: ["idempotencyKey", "ignoreLimits"],
  capture: ["exceed", "late", "date"],
};
/** These calls work on all of something stored, unless an option says how much. So they cannot ignore one that does. */
const SIZED: CallName[] = ["void", "adjustHold", "release"];
const SIZING = ["lines", "of"];
const LISTS: CallName[] = ["ledger", "page", "stream", "statement", "listHolds", "holds", "journals"];

function isNewer(call: CallName, option: string): boolean {
  return [...NEWER, ...(NEWER_ON[call] ?? [])].includes(option) || (option === "signal" && call !== "watch");
}

function checkForeign(owner: object, call: CallName, key: string): void {
  const name = call === "read" ? "this call" : call;
  const neverIgnored = LISTS.includes(call) ? [...NEVER_IGNORED, ...PAGING, "perPage", "page"] : NEVER_IGNORED;
  const meant = probablyMeant(key, [...OPTIONS[call].filter((name) => !isNewer(call, name)), ...EVERYWHERE]);
  if (meant) throw new InvalidInputError("option", key, `${name} has no such option; did you mean ${meant}?`);
  const isRefused =
    neverIgnored.includes(key) ||
    (SIZED.includes(call) && SIZING.includes(key)) ||
    (["min", "max", "caps", "status"].includes(key) && call === "setAccount");
  if (isRefused && call !== "Book") throw new InvalidInputError("option", key, `${name} does not take it`);
  warnOnce(owner, "UNKNOWN_OPTION", `The option ${show(key)} has no effect on ${name}.`, key);
}

/** A call's options. `owner` is warned once of each that has no effect. */
export function parseOptions(owner: object, call: CallName, options: unknown): Fields {
  if (options === undefined || options === null) return {};
  const given = parseFields("options", options);
  if (options instanceof Date) throw new InvalidInputError("options", options, "expected an object");
  if (typeof given.inTransaction === "function")
    throw new InvalidInputError("options", "a ClientSession", "give it as { session }");
  for (const key in given) {
    const isOwn = EVERYWHERE.includes(key) || (OPTIONS[call] as string[]).includes(key);
    if (!isOwn && given[key] !== undefined) checkForeign(owner, call, key);
  }
  return given;
}

/** The options that the driver reads when it starts a transaction. */
const OF_A_TRANSACTION = ["readConcern", "writeConcern", "readPreference", "maxCommitTimeMS", "timeoutMS"];

/** Warns of the options that `mongoTransaction` would pass on in vain. It refuses none, as the driver may gain more. */
export function checkTransactionOptions(owner: object, options: object | undefined): void {
  for (const [key, value] of Object.entries(options ?? {})) {
    if (value === undefined || OF_A_TRANSACTION.includes(key)) continue;
    const meant = probablyMeant(key, OF_A_TRANSACTION);
    const message = `The option ${show(key)} has no effect on mongoTransaction${meant ? `; did you mean ${meant}?` : "."}`;
    warnOnce(owner, "UNKNOWN_OPTION", message, key);
  }
}

/** The `signal` of a call that takes one. It may come from a polyfill or another realm, so its class is not checked. */
export function parseSignal(call: CallName, { signal }: Fields): AbortSignal | undefined {
  if (signal === undefined || signal === null || !(OPTIONS[call] as string[]).includes("signal")) return undefined;
  const { aborted, addEventListener } = signal as Partial<AbortSignal>;
  if (typeof aborted === "boolean" && typeof addEventListener === "function") return signal as AbortSignal;
  throw new InvalidInputError("signal", signal, "expected an AbortSignal");
}

export function parseFlag(field: string, value: unknown, fallback: boolean): boolean {
  if (value === undefined || typeof value === "boolean") return value ?? fallback;
  throw new InvalidInputError(field, value, "expected true or false");
}

export function parseCallback<T = { done: number; total: number }>(
  field: string,
  value: unknown,
): ((argument: T) => unknown) | undefined {
  if (value === undefined || value === null || typeof value === "function") return (value ?? undefined) as never;
  throw new InvalidInputError(field, value, "expected a function");
}
