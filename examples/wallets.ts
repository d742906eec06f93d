// A generated book of customers' wallets, with a few cases for a support desk. The customers have numbers for names.
import { createHash } from "node:crypto";
import mongoose from "mongoose";
import { defineLedger } from "typed-ledger";

const DAY_MS = 86_400_000;
const WALLETS_IN_AN_ENTRY = 500;
const eur = { currency: "EUR" } as const;

export function defineWallets(connection: mongoose.Connection = mongoose.connection) {
  return defineLedger({
    connection,
    prefix: "wallets",
    transaction: { channel: { type: String, enum: ["app", "card", "support"] } },
    journal: { order: String },
    amounts: "string",
    currencies: { EUR: 2, USD: 2 },
    timeZone: "Europe/Berlin",
    fiscalYearStart: "04-01",
    accounts: {
      "Assets:Bank": { type: "asset" },
      "Liabilities:Wallets:*": { type: "liability", min: 0 },
      "Liabilities:Merchants:*": { type: "liability" },
      "Income:Fees": { type: "income" },
      "Expenses:Cashback": { type: "expense" },
    },
  } as const);
}

/** The wallet of a customer. As in most apps, its name is an id that tells a person nothing. */
export function walletOf(customer: number) {
  return `Liabilities:Wallets:${createHash("sha256").update(String(customer)).digest("hex").slice(0, 24)}` as const;
}

/** The viewer's option `names`. A real app would ask its collection of users. */
export function namesOf(customers: number) {
  const emails = new Map<string, string>();
  for (let customer = 1; customer <= customers; customer++)
    emails.set(walletOf(customer), `customer-${customer}@example.com`);
  return {
    of: (accounts: string[]) => Object.fromEntries(accounts.map((account) => [account, emails.get(account)])),
    find: (text: string) =>
      [...emails].flatMap(([account, email]) => (email.includes(text.toLowerCase()) ? account : [])),
  };
}

/** Fills the book "Wallets". It needs at least 400 customers. */
export async function fillWallets(ledger: ReturnType<typeof defineWallets>, customers: number): Promise<void> {
  const book = new ledger.Book("Wallets");
  const daysAgo = (days: number): Date => new Date(Date.now() - days * DAY_MS);
  const topUp = (customer: number, amount: string, days: number) =>
    book
      .entry("Top-up", daysAgo(days))
      .transfer({ debit: "Assets:Bank", credit: walletOf(customer) }, amount, { ...eur, channel: "app" });

  for (let first = 1; first <= customers; first += WALLETS_IN_AN_ENTRY) {
    const entry = book.entry("Balances brought over", daysAgo(120));
    let total = 0;
    for (let customer = first; customer < first + WALLETS_IN_AN_ENTRY && customer <= customers; customer++) {
      const amount = 10 + ((customer * 37) % 90);
      entry.credit(walletOf(customer), amount, eur);
      total += amount;
    }
    await entry.debit("Assets:Bank", total, eur).commit();
  }
  const cashback = book.entry("Autumn cashback", daysAgo(40)).debit("Expenses:Cashback", "450", eur);
  for (let customer = 101; customer <= 400; customer++) cashback.credit(walletOf(customer), "1.50", eur);
  await cashback.commit();

  // Customer 7 has two currencies and an open hold, and is frozen.
  await topUp(7, "1790.25", 30).commit();
  await book
    .entry("Top-up in dollars", daysAgo(20))
    .transfer({ debit: "Assets:Bank", credit: walletOf(7) }, "75", { currency: "USD" })
    .commit();
  await book
    .entry("Hotel deposit")
    .transfer({ debit: walletOf(7), credit: "Liabilities:Merchants:Hotel" }, "250", { ...eur, channel: "card" })
    .hold({ expiresIn: 7 * DAY_MS });
  await book.setAccount(walletOf(7), { status: "frozen" });

  // Customer 12 ordered something that came in two parcels, and sent part of it back.
  await topUp(12, "1200.50", 10).commit({ idempotencyKey: "topup-8841" });
  const order = await book
    .entry("Order of a bicycle and a lock")
    .set({ order: "A-1001" })
    .debit(walletOf(12), "800", { ...eur, channel: "card" })
    .credit("Liabilities:Merchants:Cycles", "780", eur)
    .credit("Income:Fees", "20", eur)
    .hold();
  const parcel = await book.capture(order._id, { amount: "720", final: false, idempotencyKey: "parcel-1" });
  await book.capture(order._id);
  await book.refund(parcel._id, { amount: "120", reason: "The frame was scratched" });

  // A chargeback overdrew customer 21, a top-up of customer 22 was a mistake, and customer 30 has left.
  await book
    .entry("Chargeback", daysAgo(3))
    .transfer({ debit: walletOf(21), credit: "Assets:Bank" }, "140", { ...eur, channel: "support" })
    .commit({ ignoreLimits: true });
  await (await topUp(22, "500", 2).commit()).void("Paid in twice");
  await book.entry("Final payout").drain(walletOf(30), "Assets:Bank", eur).commit();
  await book.setAccount(walletOf(30), { status: "closed" });
  await book.rebuild();
}
