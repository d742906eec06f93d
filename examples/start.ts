// `npm start`: custom fields, a ref, meta, a void and balances, on a real MongoDB.
import mongoose, { Schema } from "mongoose";
import { defineLedger } from "typed-ledger";
import { z } from "zod";
import { inScratchDatabase } from "../dev/scratch.js";

const Person = mongoose.model("Person", new Schema({ name: { type: String, required: true } }));

const { Book } = defineLedger({
  transaction: {
    _person: { type: Schema.Types.ObjectId, ref: "Person", index: true },
    channel: { type: String, enum: ["web", "pos"], required: true },
  } as const,
  journal: { invoice: String } as const,
  meta: z.object({ product: z.string().optional() }),
  refs: { Person },
});

await inScratchDatabase(async () => {
  const book = new Book("Shop");
  const customer = await Person.create({ name: "Customer 1" });
  const sell = (invoice: string, amount: number, channel: "web" | "pos", product: string) =>
    book
      .entry(`Invoice ${invoice}`)
      .set({ invoice })
      .debit("Assets:Cash", amount, { channel })
      .credit("Income:Sales", amount, { channel, _person: customer._id, product })
      .commit();

  await sell("2026-001", 1000.1, "web", "Desk");
  await sell("2026-002", 250.2, "pos", "Chair");
  const mistake = await sell("2026-003", 99, "web", "Lamp");
  await mistake.void();

  console.log("Income, newest first");
  const { results } = await book.ledger({ account: "Income" }, { populate: ["_person"] });
  for (const row of results) {
    const amount = (row.credit - row.debit).toFixed(2).padStart(8);
    console.log(`  ${row.memo.padEnd(24)}${amount}  ${row.channel}  ${row._person?.name}  ${row.meta?.product}`);
  }

  console.log("\nBalances (credits minus debits)");
  console.log("  Income           ", await book.balance({ account: "Income" }));
  console.log("  Income on the web", await book.balance({ account: "Income", channel: "web" }));
  console.log("  Assets           ", await book.balance({ account: "Assets" }));
});
