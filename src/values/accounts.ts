import { InvalidInputError } from "./errors/index.js";
import { parseName } from "./names.js";

/** The segments of an account given as `"Assets:Cash"` or `["Assets", "Cash"]`. */
export function parseAccount(account: unknown): string[] {
  if (Array.isArray(account) && !account.every((segment) => typeof segment === "string" && !segment.includes(":"))) {
    throw new InvalidInputError("account", account, 'each segment must be text without ":"');
  }
  const segments = parseName("account", Array.isArray(account) ? account.join(":") : account).split(":");
  if (segments.includes("")) throw new InvalidInputError("account", account, "it has an empty segment");
  return segments;
}

export function parentOf(account: string): string | undefined {
  const end = account.lastIndexOf(":");
  return end < 0 ? undefined : account.slice(0, end);
}

/** `"A:B:C"` gives `["A:B:C", "A:B", "A"]`. */
export function lineage(account: string): string[] {
  const accounts: string[] = [];
  for (let each: string | undefined = account; each !== undefined; each = parentOf(each)) accounts.push(each);
  return accounts;
}

export function depthOf(account: string): number {
  return account.split(":").length;
}

/** Drops repeats, and accounts that lie under another in the list, so that no line counts twice. */
export function outermost(accounts: readonly string[]): string[] {
  const all = new Set(accounts);
  return [...all].filter((account) => !lineage(account).some((each) => each !== account && all.has(each)));
}

/** Orders accounts as a tree lists them: each straight before its sub-accounts. */
export function inTreeOrder(a: string, b: string): number {
  const [left, right] = [a.replaceAll(":", "\0"), b.replaceAll(":", "\0")];
  return left < right ? -1 : left > right ? 1 : 0;
}

/** A MongoDB condition for these accounts and all under them. An anchored prefix is a range in the index. */
export function subtreesCondition(accounts: readonly string[]): { $in: (string | RegExp)[] } {
  const escape = (account: string): string => account.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  return { $in: accounts.flatMap((account) => [account, new RegExp(`^${escape(account)}:`)]) };
}
