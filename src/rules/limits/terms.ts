// An account's terms are what `setAccount` stores for it: bounds in place of the chart's, and a status.
import type { AccountTerms } from "../../infer/results.js";
import { boundIn, faultInBounds, type Limit, LIMITS, parseBound } from "../../schemas/bounds.js";
import type { Rule } from "../../schemas/chart.js";
import type { BookSettings, Layout } from "../../schemas/layout.js";
import type { StoredTerms } from "../../storage/documents.js";
import { parseAccount } from "../../values/accounts.js";
import { DefinitionError, InvalidInputError } from "../../values/errors/index.js";
import type { Fields } from "../../values/plain.js";

const STATUSES: readonly unknown[] = ["open", "frozen", "closed"];

export function termsId(book: string, account: string): string {
  return JSON.stringify([book, account]);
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

/** What `setAccount` changes. An empty bound leaves it to the chart. */
export function parseTerms({ money }: Layout, book: BookSettings, given: Fields): Partial<StoredTerms> {
  const change: Partial<StoredTerms> = {};
  for (const limit of LIMITS.filter((each) => given[each] !== undefined)) {
    const refuse = (reason: string): never => {
      throw new InvalidInputError(limit, given[limit], reason);
    };
    change[limit] = given[limit] === null ? [] : parseBound(money, given[limit], refuse);
    for (const { currency, amount } of change[limit])
      if (currency !== null || !money.currencies)
        money.parse(amount, { precision: book.precision, currency: currency ?? undefined });
  }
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
  const inForce = (limit: Limit): AccountTerms["min"] => {
    const amounts = [...(money.currencies?.keys() ?? [undefined])].flatMap((currency) => {
      const bound = boundIn(limit, currency, terms, rule);
      return bound ? [[currency, money.present(bound, { precision: book.precision, currency })] as const] : [];
    });
    return !amounts[0] ? null : money.currencies ? Object.fromEntries(amounts) : amounts[0][1];
  };
  return { account, type: rule.type, min: inForce("min"), max: inForce("max"), status: terms?.status ?? "open" };
}
