// An account's terms are what `setAccount` stores for it: bounds and caps in place of the chart's, and a status.
import type { AccountTerms } from "../../infer/results.js";
import { amountIn, type Bound, faultInBounds, LIMITS, parseBound } from "../../schemas/bounds.js";
import { CAP_PERIODS, type Caps, parseCaps, periodsOf } from "../../schemas/caps.js";
import type { Rule } from "../../schemas/chart.js";
import type { BookSettings, Layout } from "../../schemas/layout.js";
import type { StoredTerms } from "../../storage/documents.js";
import { parseAccount } from "../../values/accounts.js";
import { AccountStatusError, DefinitionError, InvalidInputError } from "../../values/errors/index.js";
import type { Fields } from "../../values/plain.js";

const STATUSES: readonly unknown[] = ["open", "frozen", "closed"];

export function termsId(book: string, account: string): string {
  return JSON.stringify([book, account]);
}

export function statusOf(rule: Rule | undefined, terms: StoredTerms | undefined): StoredTerms["status"] {
  return terms?.status ?? (rule?.mustOpen ? "closed" : "open");
}

/** Whether terms are more than an open account with the chart's bounds and caps. */
export function saysAnything({ status, min, max, caps }: StoredTerms): boolean {
  return status !== "open" || [min, max, ...Object.values(caps ?? {})].some((bound) => bound?.length);
}

/** The error for a write that an account's status forbids. */
export function statusError(account: string, terms: StoredTerms | undefined): AccountStatusError {
  if (terms) return new AccountStatusError(account, terms.status);
  return new AccountStatusError(
    account,
    "closed",
    'has not been opened. Open it with setAccount, and the status "open"',
  );
}

/** One declared account, and its rule. */
export function parseDeclared({ chart }: Layout, given: unknown): { account: string; rule: Rule } {
  if (!chart)
    throw new DefinitionError(
      "accounts",
      undefined,
      "must be declared for an account to have terms, or to be drawn on",
    );
  const account = parseAccount(given).join(":");
  return { account, rule: chart.checkPostable(account) };
}

/** One account that writes are locked and checked for. */
export function parseControlled(layout: Layout, given: unknown): { account: string; rule: Rule } {
  const declared = parseDeclared(layout, given);
  if (declared.rule.controlled) return declared;
  throw new InvalidInputError("account", declared.account, "its rule in the chart needs a bound, or controlled: true");
}

function refusing(field: string, value: unknown): (reason: string) => never {
  return (reason) => {
    throw new InvalidInputError(field, value, reason);
  };
}

/** An account may have caps of its own only for the periods that its rule names. */
function parseOwnCaps({ money }: Layout, rule: Rule, given: unknown): Caps {
  if (given === null) return Object.fromEntries(CAP_PERIODS.map((period) => [period, []]));
  const refuse = refusing("caps", given);
  const caps = parseCaps(money, given, refuse);
  for (const period of periodsOf(caps))
    if (!rule.caps?.[period])
      refuse(`the account's rule in the chart must name ${period} in its caps, if only as null`);
  return caps;
}

/** What `setAccount` changes. An empty bound or cap leaves it to the chart. */
export function parseTerms(layout: Layout, book: BookSettings, rule: Rule, given: Fields): Partial<StoredTerms> {
  const { money } = layout;
  const change: Partial<StoredTerms> = {};
  for (const limit of LIMITS.filter((each) => given[each] !== undefined))
    change[limit] = given[limit] === null ? [] : parseBound(money, given[limit], refusing(limit, given[limit]));
  if (given.caps !== undefined) change.caps = parseOwnCaps(layout, rule, given.caps);
  const bounds = [change.min, change.max, ...Object.values(change.caps ?? {})];
  for (const { currency, amount } of bounds.flatMap((bound) => bound ?? []))
    if (currency !== null || !money.currencies)
      money.parse(amount, { precision: book.precision, currency: currency ?? undefined });
  if (given.status === undefined) return change;
  if (!STATUSES.includes(given.status))
    throw new InvalidInputError("status", given.status, 'expected "open", "frozen" or "closed"');
  return { ...change, status: given.status as StoredTerms["status"] };
}

export function checkTerms({ money }: Layout, rule: Rule, terms: StoredTerms): void {
  const fault = faultInBounds(money, terms, rule);
  if (fault) throw new InvalidInputError("account", terms.account, `it would have ${fault}`);
}

export function presentTerms(
  { money }: Layout,
  book: BookSettings,
  { account, rule }: { account: string; rule: Rule },
  terms: StoredTerms | undefined,
): AccountTerms {
  const inForce = (...bounds: (Bound | undefined)[]): AccountTerms["min"] => {
    const amounts = [...(money.currencies?.keys() ?? [undefined])].flatMap((currency) => {
      const bound = amountIn(currency, bounds);
      return bound ? [[currency, money.present(bound, { precision: book.precision, currency })] as const] : [];
    });
    return !amounts[0] ? null : money.currencies ? Object.fromEntries(amounts) : amounts[0][1];
  };
  const caps = periodsOf(rule.caps).map((period) => [period, inForce(terms?.caps?.[period], rule.caps![period])]);
  return {
    account,
    type: rule.type,
    min: inForce(terms?.min, rule.min),
    max: inForce(terms?.max, rule.max),
    ...(rule.caps && { caps: Object.fromEntries(caps) }),
    status: statusOf(rule, terms),
  };
}
