import { subtreesCondition } from "../../values/accounts.js";
import type { BookSettings } from "../../schemas/layout.js";
import type { Fields } from "../../values/plain.js";

/** A parsed query: which lines of a book. The first parts stand apart because totals can answer for them. */
export interface Selection {
  book: BookSettings;
  /** Whole subtrees, none inside another. Absent for the whole book. */
  accounts?: string[] | undefined;
  from?: Date | undefined;
  to?: Date | undefined;
  /** Set only in a ledger with currencies. */
  currency?: string | undefined;
  /** Every other condition, as MongoDB filters that must all hold. */
  where: Fields[];
  /** Whether a sum of these lines must not be cached: voiding can change it, or it is too small to be worth it. */
  uncached?: boolean;
  excludeVoided?: boolean;
}

export function filterOf({ book, accounts, from, to, currency, where }: Selection): Fields {
  return {
    book: book.name,
    ...(accounts && { accounts: subtreesCondition(accounts) }),
    ...((from ?? to) && { datetime: { ...(from && { $gte: from }), ...(to && { $lte: to }) } }),
    ...(currency !== undefined && { currency }),
    ...(where.length > 0 && { $and: where }),
  };
}

/** The lines of `selection` that also match `filter`. */
export function narrow(selection: Selection, filter: Fields): Selection {
  return { ...selection, where: [...selection.where, filter], uncached: true };
}
