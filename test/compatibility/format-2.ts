// What `format-2.json` holds. The release that wrote format 2 ran `write` on an empty database, and then `answers`.
// Neither may change: the file is the record of what users have stored.
import { setTimeout as sleep } from "node:timers/promises";

export const definition = {
  transaction: { channel: "String" },
  amounts: "string",
  currencies: { USD: 2 },
  accounts: {
    Cash: { type: "asset" },
    Income: { type: "income" },
    Tax: { type: "liability" },
    "Wallets:*": { type: "liability", min: 0 },
    "Dated:*": { type: "liability", min: 0, atEveryDate: true },
  },
  timeZone: "Europe/Berlin",
  closing: true,
};

const usd = { currency: "USD" };

export function transfer(book, from, to, amount, date) {
  const extras = { ...usd, channel: "web" };
  return book.entry(`${from} to ${to}`, date).debit(from, amount, extras).credit(to, amount, extras);
}

const sale = (book) =>
  book
    .entry("Sale", "2025-01-10")
    .debit("Cash", "120", usd)
    .credit("Income", "100", usd)
    .credit("Tax", "20", usd)
    .commit({ idempotencyKey: "sale" });
const card = (book) => transfer(book, "Wallets:1", "Income", "50").hold({ idempotencyKey: "card" });

/** A write of each kind that format 2 added, under a key, to be repeated by later releases. */
export const KEYED = {
  refund: async ({ book }) =>
    book.refund((await sale(book))._id, { amount: "30", date: "2025-02-03", idempotencyKey: "refund" }),
  hold: ({ book }) => transfer(book, "Wallets:1", "Income", "7").hold({ idempotencyKey: "timed", expiresIn: 3e12 }),
  capture: async ({ book }) =>
    book.capture((await card(book))._id, { amount: "20", final: false, idempotencyKey: "parcel" }),
};

export async function write(ledger, db) {
  const { book } = ledger;
  await transfer(book, "Cash", "Wallets:1", "500", "2025-01-05").commit();
  await transfer(book, "Cash", "Wallets:2", "40", "2025-01-06").commit();
  await transfer(book, "Cash", "Dated:1", "80", "2025-03-01").commit();
  await transfer(book, "Dated:1", "Income", "30", "2999-01-01").commit();
  await book.rebuild();
  await card(book);
  const holds = [];
  while (holds.length < 28) holds.push(await transfer(book, "Wallets:1", "Income", "2").hold());
  while (await db.collection("medici_holds").countDocuments({ status: "open", tally: null })) {
    await book.available({ account: "Wallets:1", ...usd });
    await sleep(100);
  }
  // These leave tallied holds that are changed, captured and released.
  for (const keyed of Object.values(KEYED)) await keyed(ledger);
  await book.adjustHold(holds[0]._id, { amount: "5" });
  await book.capture(holds[1]._id);
  await book.release(holds[2]._id);

  const mistake = await book.refund((await sale(book))._id, { amount: "12", date: "2025-02-04" });
  await book.void(mistake._id, undefined, {}, true);
  await book.setAccount("Wallets:2", { status: "frozen", max: { USD: "45" } });
  await book.setAccount("Wallets:3", { min: "-25" });
  await book.setAccount("Wallets:4", { status: "closed" });
  await book.close("2025-01");
  await book.close("2025-02");
  await book.reopen("A late invoice");
  await transfer(book, "Cash", "Income", "9.99", "2025-02-28").commit();
  await book.close("2025-02");
}

export async function answers({ book }) {
  const all = [
    await book.balance({ account: "Cash", ...usd }),
    await book.balance({ account: "Income", excludeVoided: true, end_date: "2025-02", ...usd }),
    await book.balances({ account: "Income", ...usd }, { by: ["channel"], every: "month" }),
    await book.available({ account: "Wallets:1", ...usd }),
    await book.available({ account: "Dated:1", ...usd }),
    await book.trialBalance(usd),
    await book.listHolds(),
    await book.closings(),
    await Promise.all([1, 2, 3, 4].map((id) => book.account(`Wallets:${id}`))),
    await book.ledger({}),
  ];
  return JSON.parse(JSON.stringify(all));
}
