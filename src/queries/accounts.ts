// The `account` of a query: names, and with a chart patterns too.
import type { Layout } from "../schemas/layout.js";
import type { Selection } from "../storage/selection.js";
import { outermost, parseAccount } from "../values/accounts.js";
import { InvalidInputError, show, warnOnce } from "../values/errors/index.js";
import { literally } from "../values/patterns.js";
import { checkLength } from "../values/plain.js";

function isPattern({ chart }: Layout, account: string): boolean {
  return chart !== undefined && account.split(":").includes("*");
}

/** For a read that is about a single account. */
export function requireOneAccount(layout: Layout, account: unknown): asserts account is string {
  if (typeof account !== "string" || isPattern(layout, account))
    throw new InvalidInputError("account", account, "expected one account's name, and no pattern");
}

function parseOne(layout: Layout, account: unknown): string {
  if (typeof account !== "string") throw new InvalidInputError("account", account, "expected an account's name");
  if (parseAccount(account).includes("*") && !layout.chart) {
    const message = `In the account ${show(account)}, "*" is a name like any other. It is a pattern only in a ledger that declares accounts.`;
    warnOnce(layout, "ACCOUNT_PATTERN", message);
  }
  layout.chart?.checkQueryable(account);
  return account;
}

/** Matches the accounts of a name or a pattern, with their sub-accounts. */
export function matcherOf(account: string): RegExp {
  const segments = account.split(":").map((segment) => (segment === "*" ? "[^:]+" : literally(segment)));
  return new RegExp(`^${segments.join(":")}(?![^:])`);
}

export function selectAccounts(layout: Layout, selection: Selection, value: unknown): void {
  const list = checkLength("account", Array.isArray(value) ? value : [value]);
  const accounts = Array.from(list, (account: unknown) => parseOne(layout, account));
  if (!layout.chart && accounts.length > 1 && !accounts.some((account) => account.includes(":")))
    selection.asSegments = accounts.join(":");
  if (!accounts.some((account) => isPattern(layout, account))) {
    selection.accounts = outermost(accounts);
    return;
  }
  // What comes before the first "*" narrows the search, and the patterns do the rest.
  const roots = accounts.map((account) => account.replace(/(^|:)\*(:[^]*)?$/, ""));
  selection.accounts = roots.includes("") ? undefined : outermost(roots);
  selection.where.push({ accounts: { $in: accounts.map(matcherOf) } });
}
