// A generated year of a small coffee roastery. The same seed always gives the same books.
import mongoose from "mongoose";
import { allocate, defineLedger } from "typed-ledger";
import { z } from "zod";

const CUSTOMERS = [
  "Harbour Café",
  "The Corner Bakery",
  "Bäckerei am Markt",
  "喫茶さくら",
  "مقهى الميناء",
  "Hotel on the Hill",
];

export function defineBusiness(connection: mongoose.Connection = mongoose.connection) {
  const Customer = connection.model("Customer", new mongoose.Schema({ name: String }));
  const ledger = defineLedger({
    connection,
    transaction: {
      channel: { type: String, enum: ["shop", "online", "wholesale"] },
      customer: { type: mongoose.Schema.Types.ObjectId, ref: "Customer" },
    },
    journal: { invoice: String },
    meta: z.object({ batch: z.string().optional() }),
    refs: { Customer },
    amounts: "string",
    currencies: { EUR: 2, USD: 2 },
    timeZone: "Europe/Berlin",
    closing: true,
    accounts: {
      "Assets:*": { type: "asset" },
      "Assets:Receivable:*": { type: "asset" },
      "Liabilities:VAT": { type: "liability" },
      "Liabilities:Gift cards:*": { type: "liability", min: 0 },
      "Equity:*": { type: "equity" },
      "Income:*": { type: "income" },
      "Expenses:*": { type: "expense" },
    },
  } as const);
  return { ledger, Customer };
}

export async function trade({ ledger, Customer }: ReturnType<typeof defineBusiness>, year: number): Promise<void> {
  const book = new ledger.Book("Roastery");
  const customers = await Customer.create(CUSTOMERS.map((name) => ({ name })));
  let seed = 1;
  const between = (least: number, most: number): string =>
    (least + ((seed = (seed * 48271) % 2147483647) % ((most - least) * 100)) / 100).toFixed(2);
  const eur = { currency: "EUR" } as const;
  const usd = { currency: "USD" } as const;
  const day = (index: number): string => new Date(Date.UTC(year, 0, 1 + index)).toISOString().slice(0, 10);
  const accountOf = (name: string) => {
    if (!ledger.isAccount(name)) throw new Error(`${name} is not in the chart`);
    return name;
  };
  const pay = (
    date: string,
    memo: string,
    debit: string,
    credit: string,
    amount: string,
    extras: typeof eur | typeof usd = eur,
  ) => book.entry(memo, date).debit(accountOf(debit), amount, extras).credit(accountOf(credit), amount, extras);
  const sell = (
    date: string,
    memo: string,
    to: string,
    gross: string,
    more: { channel: "shop" | "online" | "wholesale"; customer?: mongoose.Types.ObjectId },
  ) => {
    const [net, vat] = allocate(gross, [100, 7], 2);
    const income = more.channel === "wholesale" ? "Income:Wholesale" : "Income:Retail";
    const extras = { ...eur, ...more };
    return book
      .entry(memo, date)
      .debit(accountOf(to), gross, extras)
      .credit(income, net!, extras)
      .credit("Liabilities:VAT", vat!, extras);
  };

  const entries = [
    pay(day(0), "Owners' capital", "Assets:Bank", "Equity:Capital", "25000"),
    pay(day(0), "Owners' capital", "Assets:Dollar account", "Equity:Capital", "30000", usd),
    pay(day(300), "Gift card sold", "Assets:Bank", "Liabilities:Gift cards:1001", "150"),
  ];
  for (let index = 0; index < 365; index++) {
    const date = day(index);
    const season = Math.round(index / 3 + 60 * Math.cos((index / 365) * 2 * Math.PI));
    entries.push(
      sell(date, "Takings of the day", "Assets:Bank", between(150 + season, 320 + season), {
        channel: index % 3 ? "shop" : "online",
      }),
    );
    if (index % 5 === 2) {
      const { _id, name } = customers[index % customers.length]!;
      const invoice = `${year}-${String(index).padStart(3, "0")}`;
      const gross = between(300, 1400);
      const account = `Assets:Receivable:${name}`;
      entries.push(
        sell(date, `Invoice ${invoice}`, account, gross, { channel: "wholesale", customer: _id }).set({ invoice }),
      );
      if (index < 335) entries.push(pay(day(index + 28), `Payment of ${invoice}`, "Assets:Bank", account, gross));
    }
    if (!date.endsWith("-28")) continue;
    entries.push(
      pay(date, "Rent", "Expenses:Rent", "Assets:Bank", "1850"),
      pay(date, "Wages", "Expenses:Wages", "Assets:Bank", between(7200, 8400)),
      pay(date, "Gas and power", "Expenses:Energy", "Assets:Bank", between(380, 720)),
      pay(date, "VAT return", "Liabilities:VAT", "Assets:Bank", between(700, 900)),
      pay(date, "Green coffee", "Expenses:Beans", "Assets:Dollar account", between(1500, 2600), usd),
    );
  }
  await ledger.commitAll(entries);

  const twice = await pay(day(361), "Rent", "Expenses:Rent", "Assets:Bank", "1850").commit();
  await book.void(twice._id, "Rent was entered twice", { date: day(362) });
  const order = await sell(day(362), "Online order", "Assets:Bank", "84.00", { channel: "online" }).commit();
  await book.refund(order._id, { amount: "21.00", reason: "One bag was damaged", date: day(364) });
  await book
    .entry("Reserved for an order")
    .debit("Liabilities:Gift cards:1001", "40", eur)
    .credit("Income:Retail", "40", eur)
    .hold();
  for (const quarter of [1, 2, 3]) await book.close(`${year}-Q${quarter}`);
  await book.rebuild();
}
