// What `format-1.json` holds. The release that wrote format 1 ran `write` on an empty database, and then `answers`.
// Neither may change: the file is the record of what users have stored.

export const definition = {
  transaction: { channel: "String" },
  journal: { invoice: "String" },
  amounts: "string",
  currencies: { USD: 2, JPY: 0 },
  accounts: { Cash: { type: "asset" }, Income: { type: "income" }, "Wallets:*": { type: "liability", min: 0 } },
};

export function transfer(book, from, to, amount, { currency = "USD", day = 1, channel = "web" } = {}) {
  return book
    .entry(`${from} to ${to}`, new Date(Date.UTC(2025, 0, day)))
    .debit(from, amount, { currency, channel, note: "kept in meta" })
    .credit(to, amount, { currency, channel });
}

/** A write of each kind under a key, to be repeated by later releases. */
export const KEYED = {
  commit: ({ book }) =>
    transfer(book, "Cash", "Wallets:1", "100.10").set({ invoice: "A-1" }).commit({ idempotencyKey: "top-up" }),
  all: ({ book, commitAll }) =>
    commitAll([transfer(book, "Cash", "Wallets:2", "50"), transfer(book, "Wallets:2", "Income", "0.05")], {
      idempotencyKey: "order",
    }),
  hold: ({ book }) =>
    transfer(book, "Wallets:1", "Income", "30").hold({ idempotencyKey: "card", expiresAt: new Date("2999-01-01Z") }),
  async void({ book }) {
    const sale = await transfer(book, "Cash", "Income", "7").commit({ idempotencyKey: "sale" });
    return book.void(sale._id, "Mistake", { idempotencyKey: "undo" }, true);
  },
};

export async function write(ledger, tuning) {
  const { book } = ledger;
  Object.assign(tuning, { longScan: 2, followStep: 2, longTail: 4 });
  for (const keyed of Object.values(KEYED)) await keyed(ledger);
  await transfer(book, "Cash", "Wallets:1", "900", { currency: "JPY", day: 40, channel: "pos" }).commit();
  await book.capture((await transfer(book, "Wallets:1", "Income", "10").hold())._id, { amount: "8" });
  await book.release((await transfer(book, "Wallets:2", "Income", "5").hold())._id);
  const undone = await transfer(book, "Cash", "Income", "3", { day: 70 }).commit();
  await book.void((await book.void(undone._id, undefined, {}, true))._id, undefined, {}, true);
  await book.writelockAccounts(["Cash"], {});
  await book.rebuild();
  await transfer(book, "Cash", "Income", "1.25", { day: 100 }).commit();
  await book.balance({ account: "Cash", channel: "web", currency: "USD" });
  await book.balance({ account: "Cash", currency: "USD" });
}

export async function answers({ book }) {
  const usd = { currency: "USD" };
  const all = [
    await book.balance({ account: "Cash", ...usd }),
    await book.balance({ account: "Cash", channel: "web", ...usd }),
    await book.balance({ account: "Wallets", currency: "JPY" }),
    await book.balance({ account: "Income", end_date: new Date("2025-02-15Z"), ...usd }),
    await book.balance({ account: "Income", excludeVoided: true, ...usd }),
    await book.available({ account: "Wallets:1", ...usd }),
    await book.trialBalance(usd),
    await book.listAccounts(),
    await book.listHolds(),
    await book.ledger({}),
  ];
  return JSON.parse(JSON.stringify(all));
}
