// `npm run example:subscriptions`: the back end of a subscription service, from invoices to a monthly report.
// It is strict TypeScript, with no cast and no non-null assertion.
import mongoose, { Schema } from "mongoose";
import { allocate, type BookOf, defineLedger, isLedgerError, isRepeat, type RowQueryOf } from "typed-ledger";
import { z } from "zod";
import { inScratchDatabase } from "../dev/scratch.js";

const PRICES = {
  basic: { EUR: "10.00", USD: "12.00" },
  team: { EUR: "49.99", USD: "60.00" },
} as const;
type Plan = keyof typeof PRICES;

const Customer = mongoose.model(
  "Customer",
  new Schema({
    name: { type: String, required: true },
    currency: { type: String, enum: ["EUR", "USD"], required: true },
  }),
);
type Customer = InstanceType<typeof Customer>;

const customerRef = { type: Schema.Types.ObjectId, ref: "Customer", required: true, index: true } as const;

const ledger = defineLedger({
  transaction: { customer: customerRef, plan: { type: String, enum: ["basic", "team"] }, due: Date },
  journal: { invoice: { type: String, index: true }, billedTo: { type: Schema.Types.ObjectId, ref: "Customer" } },
  meta: z.object({ charge: z.string().startsWith("ch_").optional() }),
  refs: { Customer },
  amounts: "string",
  currencies: { EUR: 2, USD: 2 },
  negativeAmounts: false,
  timeZone: "America/New_York",
  accounts: {
    "Assets:Processor": { type: "asset" },
    // Nobody can pay more than they owe.
    "Assets:Receivable:*": { type: "asset", min: 0 },
    "Liabilities:Tax": { type: "liability" },
    "Income:Subscriptions": { type: "income" },
    "Expenses:Fees": { type: "expense" },
    "Expenses:Bad debts": { type: "expense" },
  },
});
type Book = BookOf<typeof ledger>;

function receivableOf(customer: Customer) {
  return `Assets:Receivable:${customer._id}` as const;
}

/** Prices include 20% tax. The invoice's number is its key, so the billing job can safely run twice. */
async function bill(book: Book, customer: Customer, plan: Plan, month: string) {
  const { currency } = customer;
  const price = PRICES[plan][currency];
  const [net, tax] = allocate(price, [100, 20] as const, ledger.currencies[currency]);
  const invoice = `${month}/${customer.name}`;
  const line = { customer, currency, plan };
  return book
    .entry(`Subscription for ${month}`, `${month}-01`)
    .set({ invoice, billedTo: customer })
    .debit(receivableOf(customer), price, { ...line, due: `${month}-15` })
    .credit("Income:Subscriptions", net, line)
    .credit("Liabilities:Tax", tax, line)
    .commit({ idempotencyKey: invoice });
}

const Notice = z.object({
  charge: z.string(),
  customer: z.string(),
  amount: z.unknown(),
  fee: z.unknown(),
  currency: z.string(),
  at: z.iso.datetime({ offset: true }),
});

/** Handles the payment processor's webhook, and resolves to an HTTP status with its text. */
async function onPayment(book: Book, body: unknown): Promise<[number, string]> {
  const { data: notice } = Notice.safeParse(body);
  const customer = notice && (await Customer.findOne({ name: notice.customer }));
  if (!notice || !customer) return [400, "Not a payment of ours"];
  const { charge, currency, at } = notice;
  if (!ledger.isCurrency(currency)) return [400, `No such currency: ${currency}`];
  try {
    const amount = ledger.parseAmount(notice.amount, currency);
    const fee = ledger.parseAmount(notice.fee, currency);
    const line = { customer, currency, charge };
    const journal = await book
      .entry("Payment", at)
      .transfer({ debit: "Assets:Processor", credit: receivableOf(customer) }, amount, line)
      .transfer({ debit: "Expenses:Fees", credit: "Assets:Processor" }, fee, line)
      .commit({ idempotencyKey: charge });
    return [200, isRepeat(journal) ? "Already recorded" : "Recorded"];
  } catch (error) {
    if (!isLedgerError(error)) throw error;
    if (error.name === "BalanceLimitError") return [409, `That would leave ${error.balance} owed`];
    if (error.name === "InvalidInputError") return [400, `Bad ${error.field}: ${String(error.value)}`];
    throw error;
  }
}

/** Cancels an invoice that is still unpaid. The receivable's limit refuses one that has been paid. */
async function cancelInvoice(book: Book, invoice: string, date: string): Promise<string> {
  const { results } = await book.journals({ invoice, voided: false }, { limit: 1, populate: ["billedTo"] });
  const [journal] = results;
  if (!journal) return `There is no invoice ${invoice}`;
  await book.void(journal._id, `Cancelled ${invoice}`, { date });
  return `Cancelled the invoice of ${journal.billedTo?.name}`;
}

/** Who owes money, among those who have had an invoice fall due by the end of `day`. */
async function debtors(book: Book, day: string) {
  const billed = await book.balances(
    { account: "Assets:Receivable", due: { $lte: day }, excludeVoided: true },
    { by: ["account", "currency", "customer"], populate: ["customer"] },
  );
  const found = [];
  for (const { key } of billed) {
    const { account, currency, customer } = key;
    if (!customer || !ledger.isAccount(account)) continue;
    const { posted } = await book.available({ account, currency });
    if (Number(posted) > 0) found.push({ customer, account, currency, owed: posted });
  }
  return found;
}

async function writeOff(book: Book, day: string): Promise<string[]> {
  const debts = await debtors(book, day);
  const entries = debts.map(({ customer, account, currency, owed }) =>
    book
      .entry("Write-off", day)
      .transfer({ debit: "Expenses:Bad debts", credit: account }, owed, { customer, currency }),
  );
  await ledger.commitAll(entries);
  return debts.map(({ customer, owed, currency }) => `Wrote off ${owed} ${currency} of ${customer.name}`);
}

async function history(book: Book, query: RowQueryOf<Book>): Promise<string[]> {
  const { results } = await book.page(query, { limit: 20, order: "asc", populate: ["customer"] });
  return results.map(({ customer, memo, credit, currency }) => `${customer?.name}: ${memo}, ${credit} ${currency}`);
}

async function revenue(book: Book): Promise<string[]> {
  const rows = await book.balances({ account: "Income" }, { by: ["currency", "plan"], every: "month" });
  return rows.map(({ period, key, balance }) => `${period} ${key.plan}: ${balance} ${key.currency}`);
}

function print(title: string, lines: readonly string[]): void {
  console.log([title, ...lines.map((line) => `  ${line}`)].join("\n"));
}

await inScratchDatabase(async () => {
  const book = new ledger.Book("Subscriptions");
  const bakery = await Customer.create({ name: "Bakery", currency: "EUR" });
  const studio = await Customer.create({ name: "Studio", currency: "USD" });
  for (const month of ["2026-01", "2026-02", "2026-02"]) {
    await bill(book, bakery, "basic", month);
    await bill(book, studio, "team", month);
  }

  const payment = {
    charge: "ch_1",
    customer: "Bakery",
    amount: "20",
    fee: "0.55",
    currency: "EUR",
    at: "2026-02-03T10:00:00Z",
  };
  const notices = [
    payment,
    payment,
    { ...payment, charge: "ch_2" },
    { ...payment, charge: "ch_3", amount: "-50" },
    { ...payment, charge: "ch_4", currency: "GBP" },
  ];
  const answers = [];
  for (const notice of notices) answers.push((await onPayment(book, notice)).join(" "));
  print("Webhooks", answers);

  print("Support", [
    await cancelInvoice(book, "2026-02/Studio", "2026-02-10"),
    ...(await writeOff(book, "2026-02-15")),
  ]);

  const params = new URLSearchParams({ account: "Income", plan: "basic", start_date: "2026-02" });
  print(`Lines for ?${params}`, await history(book, await book.parseQuery(params)));
  print("Revenue", await revenue(book));
  console.log(`The books are ${(await book.verify()).ok ? "sound" : "damaged"}.`);
});
