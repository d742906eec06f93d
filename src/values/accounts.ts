import { groupBy } from "./batches.js";
import { InvalidInputError, show } from "./errors/index.js";
import { isId } from "./ids.js";
import { parseName } from "./names.js";
import { literally } from "./patterns.js";

function isSegment(segment: unknown): boolean {
  return typeof segment === "string"
    ? !segment.includes(":")
    : Number.isFinite(segment) || typeof segment === "bigint" || isId(segment);
}

/** The segments of an account given as `"Wallets:7"` or `["Wallets", 7]`. */
export function parseAccount(account: unknown): string[] {
  if (Array.isArray(account) && !Array.from(account).every(isSegment)) {
    throw new InvalidInputError("account", account, 'each segment must be a number, an id, or text without ":"');
  }
  const segments = parseName("account", Array.isArray(account) ? account.join(":") : account).split(":");
  if (segments.includes("")) throw new InvalidInputError("account", account, "it has an empty segment");
  return segments;
}

function parseAccountId(id: unknown): string {
  const isName = typeof id === "string" && id !== "*" && !id.includes(":");
  if (isName || Number.isSafeInteger(id) || typeof id === "bigint" || isId(id)) return parseName("id", String(id));
  throw new InvalidInputError("id", id, 'expected a whole number, an ObjectId, or text that is not "*" and has no ":"');
}

/** The account that has these ids in place of a pattern's `*` segments. */
export function filledPattern(pattern: unknown, ids: readonly unknown[]): string {
  const segments = parseAccount(parseName("pattern", pattern));
  const count = segments.filter((segment) => segment === "*").length;
  if (count !== ids.length) throw new InvalidInputError("ids", ids, `the pattern ${show(pattern)} takes ${count}`);
  const names = ids.map(parseAccountId);
  return parseName("account", segments.map((segment) => (segment === "*" ? names.shift() : segment)).join(":"));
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

/** The account, or its ancestor at `depth` if it lies deeper. */
export function cutToDepth(account: string, depth: number | undefined): string {
  return depth === undefined ? account : account.split(":", depth).join(":");
}

/** The distinct accounts, by depth. Accounts of one depth cannot lie inside each other. */
export function levelsOf(accounts: readonly string[]): string[][] {
  return [...groupBy(new Set(accounts), (account) => String(depthOf(account))).values()];
}

/** The one of the selected accounts that an account is, or lies under. It is `""` if there is none. */
export function selectedOver(selected: Pick<Set<string>, "has">, account: string): string {
  return selected.has(account) ? account : (lineage(account).find((each) => selected.has(each)) ?? "");
}

/** Drops repeats, and accounts that lie under another in the list, so that no line counts twice. */
export function outermost(accounts: readonly string[]): string[] {
  const all = new Set(accounts);
  return [...all].filter((account) => !lineage(account).some((each) => each !== account && all.has(each)));
}

/** Orders accounts as a tree lists them: each straight before its sub-accounts. */
export function inTreeOrder(a: string, b: string): number {
  let same = 0;
  while (same < a.length && a.charCodeAt(same) === b.charCodeAt(same)) same++;
  // The end of a name comes first, then a colon, and then any other character.
  const rank = (name: string): number => (same === name.length ? -2 : name[same] === ":" ? -1 : name.charCodeAt(same));
  return Math.sign(rank(a) - rank(b));
}

let collator: Intl.Collator | undefined;

/** Orders accounts as a tree too, but for people: 900 comes before 1010, and case counts last. */
export function inNaturalOrder(a: string, b: string): number {
  let start = 0;
  for (let at = 0; at < a.length && a[at] === b[at]; at++) if (a[at] === ":") start = at + 1;
  const segmentOf = (name: string): string => name.slice(start).split(":", 1)[0]!;
  collator ??= new Intl.Collator("en", { numeric: true, sensitivity: "accent" });
  return collator.compare(segmentOf(a), segmentOf(b)) || inTreeOrder(a, b);
}

/** A MongoDB condition for these accounts and all under them. An anchored prefix is a range in the index. */
export function subtreesCondition(accounts: readonly string[]): { $in: (string | RegExp)[] } {
  return { $in: accounts.flatMap((account) => [account, new RegExp(`^${literally(account)}:`)]) };
}
