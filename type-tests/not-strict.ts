// Compiled with `strict` off, as a new Next.js project has it. The types are looser there, and still catch these mistakes.
import { model, Schema } from "mongoose";
import { Book, defineLedger, setTransactionSchema } from "typed-ledger";
import { schemasOf } from "typed-ledger/zod";
import { z } from "zod";

await new Book("Main").entry("Sale").debit("Cash", 1).credit("Sales", 1, { any: "key" }).commit();

const refs = { Person: model("Person", new Schema({ name: String })) };
const transaction = {
  _person: { type: Schema.Types.ObjectId, ref: "Person" },
  channel: { type: String, enum: ["web", "pos"], required: true },
  email: z.email().optional(),
} as const;
const meta = z.object({ client: z.string().optional() });

for (const ledger of [
  defineLedger({ transaction, meta, refs }),
  setTransactionSchema(transaction, undefined, { meta, refs }),
]) {
  const book = new ledger.Book("Main");
  const entry = book.entry("Sale").debit("Cash", 1, { channel: "web", email: "a", client: "a" });
  const [row] = (await book.ledger({ channel: "web" }, ["_person"])).results;
  [row._person.name, row.meta.client, row.email] satisfies string[];
  // @ts-expect-error The field is required.
  entry.debit("Cash", 1);
  // @ts-expect-error The enum lacks it.
  entry.debit("Cash", 1, { channel: "fax" });
  // @ts-expect-error The key is misspelt.
  entry.debit("Cash", 1, { channel: "web", clinet: "a" });
  // @ts-expect-error The ledger has no fiscal year.
  await book.balances({}, { every: "fiscalYear" });
}

const whole = new (defineLedger({ transaction: new Schema({ till: Number }) }).Book)("Main");
(await whole.ledger({})).results[0].till satisfies number;

const shop = defineLedger({
  journal: { invoice: { type: String, set: (text) => text.trim() } },
  amounts: "string",
  currencies: { USD: 2 },
  accounts: { Bank: { type: "asset" }, "Wallets:*": { type: "liability" } },
  fiscalYearStart: "04-06",
});
const book = new shop.Book("Main");
const { amount, currency } = schemasOf(shop).money.parse({});
const accounts = { debit: "Bank", credit: shop.accountName("Wallets:*", 1) } as const;
const sale = await book.entry("Sale").set({ invoice: "1" }).transfer(accounts, amount, { currency }).commit();
await book.refund(sale._id, { all: true });
(await book.balances({ currency }, { every: "fiscalYear" }))[0].period satisfies string;
(await book.balanceSheet({ currency })).equity.retained satisfies string;
// @ts-expect-error The chart lacks it.
book.entry("Sale").debit("Bnak", 1, { currency });
