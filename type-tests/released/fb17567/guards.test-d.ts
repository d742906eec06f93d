// What the library gives goes back into a call with a guard at most.
import { expectError, expectType } from "tsd";
import { allocate, Book, commitAll, defineLedger, isLedgerError } from "typed-ledger";
import type { AccountOf, ITransaction, JournalOf, LedgerError, RowQueryOf, Shape, TypedBook } from "typed-ledger";
import { z } from "zod";

const ledger = defineLedger({
  amounts: "string",
  currencies: { USD: 2, JPY: 0 },
  negativeAmounts: false,
  accounts: { "Assets:Cash": { type: "asset" }, "Wallets:*": { type: "liability" } },
});
const { currencies, isAccount, isCurrency, parseAmount } = ledger;
const book = new ledger.Book("Main");
declare const text: string;

expectType<{ readonly USD: number; readonly JPY: number }>(currencies);
if (isCurrency(text)) expectType<"USD" | "JPY">(text);
expectType<string>(parseAmount(text, "USD"));
expectType<number>(defineLedger().parseAmount(text));
expectError(parseAmount(text));
expectError(parseAmount(text, "EUR"));

expectType<AccountOf<typeof book>[]>([text].filter(isAccount));
for (const { key } of await book.balances({}, { by: ["account", "currency"], depth: 1 })) {
  const { account, currency } = key;
  if (isAccount(account, { ancestors: true })) {
    await book.balance({ account, currency });
    expectError(book.entry("").debit(account, 1, { currency }));
  }
}
expectError(book.entry("").transfer({ debit: "Assets:Cash", credit: "Walets:1" }, 1, { currency: "USD" }));

const parsed = await book.parseQuery({});
await book.balance({ ...parsed, currency: "USD" });
await book.page(parsed, { limit: 1 });
expectError(book.balance(parsed));
const list = (query: RowQueryOf<typeof book>) => book.page(query, { limit: 1 });
await list({ account: "Wallets" });
const balanceIn = <Code extends "USD" | "JPY">(currency: Code) => book.balance({ currency });
const audit = <S extends Shape>(any: TypedBook<S>) => any.verify();
await Promise.all([audit(book), audit(new Book("Main"))]);

declare const error: unknown;
if (isLedgerError(error) && error.name === "BalanceLimitError") expectType<"min" | "max">(error.limit);
if (isLedgerError(error) && error.name === "TransactionError") expectType<number>(error.total);
if (isLedgerError(error)) expectError(error.limit);

expectType<[string, string]>(allocate("1", [1, 9] as const, 2));
expectType<number[]>(allocate(1, [1, 9], 2));
const entry = book.entry("");
expectType<2>((await ledger.commitAll([entry, entry] as const)).length);
expectType<2>((await commitAll([entry, entry] as const)).length);
const [destructured] = await commitAll([entry, entry] as const);
expectType<string>(destructured.memo);
expectType<number>((await commitAll<typeof entry>([entry])).length);
expectType<number>((await ledger.commitAll([entry, entry])).length);
expectType<JournalOf<typeof book>>((await (await entry.commit()).void()).toObject());

const base = z.object({ client: z.string() });
const kinds = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("card"), last4: z.string() }),
  z.object({ kind: z.literal("cash") }),
]);
const both = new (defineLedger({ meta: base.and(kinds) }).Book)("Main").entry("");
both.debit("A", 1, { client: "a", kind: "card", last4: "4242" });
expectError(both.debit("A", 1, { client: "a", kind: "card" }));
const frozen = new (defineLedger({ meta: base.readonly() }).Book)("Main");
expectType<string>((await frozen.ledger({ client: "a" })).results[0].meta.client);
const optional = new (defineLedger({ meta: base.optional() }).Book)("Main");
optional.entry("").debit("A", 1).credit("B", 1, { client: "a" });
expectType<string | undefined>((await optional.ledger({})).results[0].meta?.client);
expectError(optional.entry("").debit("A", 1, { clinet: "a" }));

interface Line extends ITransaction {
  currency: "USD" | "BTC";
}
const query = { currency: "BTC" };
await new Book<Line>("Main").balance(query);

type Exported = typeof import("typed-ledger");
declare const errorClass: Exclude<Extract<keyof Exported, `${string}Error`>, "MediciError" | "isLedgerError">;
expectType<LedgerError["name"]>(errorClass);
