// What `format-3.json` holds. The release that wrote format 3 ran `write` on an empty database, and then `answers`.
// Neither may change: the file is the record of what users have stored.

export const definition = {
  transaction: { actor: "String" },
  journal: { order: "String" },
  amounts: "string",
  currencies: { USD: 2 },
  accounts: {
    Cash: { type: "asset" },
    Sales: { type: "income" },
    Fees: { type: "income" },
    "Bonus:*": { type: "liability", min: 0 },
    "Wallets:*": { type: "liability", min: 0 },
  },
  timeZone: "Europe/Berlin",
  closing: true,
};

const usd = { currency: "USD" };
const buyer = { ...usd, actor: "buyer" };

export function transfer(book, debit, credit, amount, date) {
  return book.entry(`${debit} to ${credit}`, date).transfer({ debit, credit }, amount, usd);
}

/** An order of 100, of which 10 is a fee, that draws on a customer's bonus first. */
function order(book, customer, date) {
  return book
    .entry(`Order of ${customer}`, date)
    .draw([`Bonus:${customer}`, `Wallets:${customer}`], "100", buyer)
    .credit("Sales", "90", buyer)
    .credit("Fees", "10", buyer)
    .set({ order: `A-${customer}` });
}

const sale = (book) => order(book, 1, "2025-01-10").commit({ idempotencyKey: "sale" });
const drawnHold = (book) => order(book, 2).hold({ idempotencyKey: "drawn hold" });
const feeHold = (book) =>
  book
    .entry("Card")
    .debit("Wallets:1", "61.50", buyer)
    .credit("Sales", "60", buyer)
    .credit("Fees", "1.50", buyer)
    .hold({ idempotencyKey: "fee hold" });

const refund = (idempotencyKey, options) => async (ledger) =>
  ledger.book.refund((await sale(ledger.book))._id, { idempotencyKey, date: "2025-02-03", ...options });

/** A write of each kind that format 3 added, under a key, to be repeated by later releases. */
export const KEYED = {
  draw: ({ book }) => sale(book),
  refundOf: refund("of", { amount: "9", of: "Sales" }),
  refundLines: refund("lines", {
    lines: ["Wallets:1", "Fees"].map((account) => ({ account, amount: "4" })),
    set: { order: "R-1" },
    extras: { actor: "support" },
  }),
  refundAmount: refund("amount", { amount: "6" }),
  refundAll: async ({ book }) => {
    const { _id } = await order(book, 3, "2025-01-11").commit({ idempotencyKey: "returned" });
    return book.refund(_id, { all: true, idempotencyKey: "all" });
  },
  drain: ({ book }) => book.entry("Payout").drain("Wallets:3", "Cash", usd).commit({ idempotencyKey: "drain" }),
  drawnHold: ({ book }) => drawnHold(book),
  feeHold: ({ book }) => feeHold(book),
  captureOf: async ({ book }) => {
    const part = { amount: "20", of: "Sales", final: false, set: { order: "P-1" }, idempotencyKey: "parcel" };
    return book.capture((await feeHold(book))._id, part);
  },
  captureDrawn: async ({ book }) =>
    book.capture((await drawnHold(book))._id, { amount: "30", final: false, idempotencyKey: "drawn parcel" }),
};

export async function write(ledger) {
  const { book } = ledger;
  for (const customer of [1, 2, 3]) {
    await transfer(book, "Cash", `Bonus:${customer}`, "20", "2025-01-05").commit();
    await transfer(book, "Cash", `Wallets:${customer}`, "200", "2025-01-06").commit();
  }
  await book.rebuild();
  for (const keyed of Object.values(KEYED)) await keyed(ledger);
  await book.adjustHold((await drawnHold(book))._id, { amount: "50" });
  await book.setAccount("Wallets:3", { status: "frozen" });
  await book.close("2025-01");
}

export async function answers({ book }) {
  const all = [
    await book.balance({ account: "Sales", actor: "buyer", ...usd }),
    await book.balances(usd, { by: ["account", "actor"] }),
    await Promise.all([1, 2, 3].map((id) => book.available({ account: `Wallets:${id}`, ...usd }))),
    await book.refundable((await sale(book))._id),
    await book.trialBalance(usd),
    await book.holds({}, { limit: 10 }),
    await book.journals({}, { limit: 50 }),
    await book.closings(),
    await book.ledger({}),
  ];
  return JSON.parse(JSON.stringify(all));
}
