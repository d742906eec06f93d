import { openAt } from "../../rules/holds/open-holds.js";
import { checkTerms, termsId } from "../../rules/limits/terms.js";
import type { Rule } from "../../schemas/chart.js";
import type { BookSettings } from "../../schemas/layout.js";
import { serverTime } from "../../storage/clock.js";
import type { StoredTerms } from "../../storage/documents.js";
import { mergeSubtotals, sumLines } from "../../storage/totals/index.js";
import { transactionView } from "../../storage/view.js";
import { AccountStatusError, InvalidInputError } from "../../values/errors/index.js";
import type { Context, Plan, Request } from "../request.js";

async function refuseIfInUse(
  { store, session }: Context,
  book: BookSettings,
  { account, status }: StoredTerms,
): Promise<void> {
  const { money } = store.layout;
  const sums = await sumLines(transactionView(store, session), { book, accounts: [account], where: [] }, "total");
  for (const sum of mergeSubtotals(sums.map((each) => ({ ...each, currency: money.currencyOf(each) ?? null })))) {
    const unit = { precision: book.precision, currency: sum.currency ?? undefined };
    if (money.reported(money.balance(sum, unit), unit).sign !== 0)
      throw new AccountStatusError(
        account,
        status,
        `cannot be closed: its balance${sum.currency ? ` in ${sum.currency}` : ""} is not zero`,
      );
  }
  const hold = await store.holds.findOne(openAt(book.name, [account], await serverTime(store)), { session });
  if (hold) throw new AccountStatusError(account, status, `cannot be closed: hold ${hold._id} is open`);
}

/** It takes the lock that every write to the account takes, so none that was judged by the old terms can follow it. */
export function termsRequest(
  book: BookSettings,
  { account, rule }: { account: string; rule: Rule },
  change: Partial<StoredTerms>,
): Request<StoredTerms> {
  if (!rule.controlled)
    throw new InvalidInputError("account", account, "its rule in the chart needs a bound, or controlled: true");
  const [_id, locks] = [termsId(book.name, account), [{ book: book.name, account }]];
  const plan = async (context: Context): Promise<Plan<StoredTerms>> => {
    const { store, session } = context;
    const stored = await store.terms.findOne<StoredTerms>({ _id }, { session });
    const before: StoredTerms = stored ?? { _id, book: book.name, account, status: "open" };
    const terms = { ...before, ...change };
    if (change.min ?? change.max) checkTerms(store.layout, rule, terms);
    if (change.status === "closed") await refuseIfInUse(context, book, before);
    return { terms, locks, answer: [terms] };
  };
  return { ids: [], collection: "terms", feature: "setAccount", loads: [{ book, lines: 0 }], bytes: 0, locks, plan };
}
