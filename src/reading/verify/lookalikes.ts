// Finds accounts whose names look the same, and are not.
import type { Problem } from "../../infer/problems.js";
import { openAt } from "../../rules/holds/open-holds.js";
import { saysAnything } from "../../rules/limits/terms.js";
import { serverTime } from "../../storage/clock.js";
import { distinctValues } from "../../storage/collection.js";
import type { StoredTerms } from "../../storage/documents.js";
import { unlessForbidden } from "../../storage/failures.js";
import { idsOfBook } from "../../storage/shards/book-ranges.js";
import type { Store } from "../../storage/store.js";
import { plainView } from "../../storage/view.js";
import { lineage, parentOf } from "../../values/accounts.js";
import { lookalikes, speltOut } from "../../values/spelling.js";
import { accountsOf } from "../accounts.js";

/** Terms and holds count too. If only an account's lines were renamed, they would no longer apply to its money. */
async function accountsBesideLines(store: Store, book: string): Promise<string[]> {
  const open = openAt(book, undefined, await serverTime(store));
  const accounts = (await distinctValues(store.holds, "lines.accounts", open)).flat().map(String);
  for await (const terms of store.terms.find<StoredTerms>({ _id: idsOfBook("", book) }))
    if (saysAnything(terms)) accounts.push(terms.account);
  return accounts.flatMap(lineage);
}

export async function lookalikeProblems(store: Store, book: string): Promise<Problem[]> {
  // A role that was made for Medici's collections cannot read the others, and has stored nothing in them.
  const others = (await accountsBesideLines(store, book).catch(unlessForbidden)) ?? [];
  const groups = lookalikes([...new Set([...(await accountsOf(plainView(store, {}), book)), ...others])].sort());
  const reported = new Set(groups.flat());
  // Sub-accounts that differ only through their parents are mended with those.
  const isOwn = (group: string[]): boolean =>
    new Set(group.map((account) => parentOf(account))).size < group.length || !reported.has(parentOf(group[0]!) ?? "");
  return groups.filter(isOwn).map((group) => ({
    kind: "lookalike-accounts",
    message: `The accounts ${group.map(speltOut).join(" and ")} look alike, but are not the same.`,
  }));
}
