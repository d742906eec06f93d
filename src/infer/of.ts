import type { Expand } from "./accounts.js";
import type { Hold } from "./results.js";
import type { Extras, Others, RowQuery, SumQuery } from "./arguments.js";
import type { JournalRow, Populatable, PopulatedRow } from "./rows.js";
import type { Shape } from "./shape.js";

/** A ledger's handle, its `Book` class or a book. */
export interface Shaped<S extends Shape = Shape> {
  /** For types alone: it has no value. */
  readonly "~shape"?: S;
}

export type ShapeOf<L extends Shaped> = NonNullable<L["~shape"]>;

/** A ledger's row, perhaps with some fields populated: `RowOf<typeof Book, "_person">`. */
export type RowOf<L extends Shaped, P extends Populatable<ShapeOf<L>> = never> = PopulatedRow<ShapeOf<L>, P>;

/** A ledger's stored journal: `JournalOf<typeof Book>`. */
export type JournalOf<L extends Shaped> = JournalRow<ShapeOf<L>>;

/** The third argument of `debit` and `credit`: `function pay(extras: ExtrasOf<typeof Book>)`. */
export type ExtrasOf<L extends Shaped> = Extras<ShapeOf<L>> & Others<ShapeOf<L>>;

/** A query that every read takes: `function report(query: QueryOf<typeof Book>)`. */
export type QueryOf<L extends Shaped> = SumQuery<ShapeOf<L>> & Others<ShapeOf<L>>;

/** A query for lines, which need not name a currency: `function list(query: RowQueryOf<typeof Book>)`. */
export type RowQueryOf<L extends Shaped> = RowQuery<ShapeOf<L>> & Others<ShapeOf<L>>;

/** A ledger's hold: `function settle(hold: HoldOf<typeof Book>)`. */
export type HoldOf<L extends Shaped> = Hold<ShapeOf<L>>;

/** The name of an account that may be posted to: `const wallet: AccountOf<typeof Book> = "Wallets:42"`. */
export type AccountOf<L extends Shaped> = Expand<ShapeOf<L>["account"]>;

/** One of a ledger's currencies: `function price(currency: CurrencyOf<typeof Book>)`. */
export type CurrencyOf<L extends Shaped> = ShapeOf<L>["currency"];
