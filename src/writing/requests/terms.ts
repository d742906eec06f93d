import { accountsInUse } from "../../rules/limits/in-use.js";
import { checkTerms, statusOf, termsId } from "../../rules/limits/terms.js";
import type { Rule } from "../../schemas/chart.js";
import type { BookSettings } from "../../schemas/layout.js";
import type { StoredTerms } from "../../storage/documents.js";
import { transactionView } from "../../storage/view.js";
import { AccountStatusError } from "../../values/errors/index.js";
import type { Context, Plan, Request } from "../request.js";

async function refuseIfInUse({ store, session }: Context, book: BookSettings, terms: StoredTerms): Promise<void> {
  const { account, status } = terms;
  const reason = (await accountsInUse(transactionView(store, session), book, [account])).get(account);
  if (reason) throw new AccountStatusError(account, status, `cannot be closed: ${reason}`);
}

/**
 * The request takes the account's lock, as every write to the account does. So a write that was checked against the old
 * terms cannot commit after it.
 */
export function termsRequest(
  book: BookSettings,
  { account, rule }: { account: string; rule: Rule },
  change: Partial<StoredTerms>,
): Request<StoredTerms> {
  const _id = termsId(book.name, account);
  const locks = [{ book: book.name, account }];
  const plan = async (context: Context): Promise<Plan<StoredTerms>> => {
    const { store, session } = context;
    const stored = await store.terms.findOne<StoredTerms>({ _id }, { session });
    const before: StoredTerms = stored ?? { _id, book: book.name, account, status: statusOf(rule, undefined) };
    const terms = { ...before, ...change, ...(change.caps && { caps: { ...before.caps, ...change.caps } }) };
    if (change.min ?? change.max) checkTerms(store.layout, rule, terms);
    if (change.status === "closed") await refuseIfInUse(context, book, before);
    return { terms, locks, answer: [terms] };
  };
  return { ids: [], collection: "terms", feature: "setAccount", loads: [{ book, lines: 0 }], bytes: 0, plan };
}
