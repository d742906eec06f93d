// Pages of holds, and what is known of one.
import { expect, test } from "vitest";
import { errorOf, move, open, quietServer } from "../support/ledger.js";

const server = quietServer();
const definition = {
  timeZone: "Europe/Berlin",
  currencies: { USD: 2, EUR: 2 },
  transaction: { channel: { type: String, lowercase: true } },
  journal: { order: Number, due: Date },
  accounts: { "Assets:Cash": { type: "asset" }, Income: { type: "income" }, "Wallets:*": { type: "liability" } },
};
const usd = { currency: "USD" };

test("holds are paged by status, account, currency, dates, and the fields of lines and journals", async () => {
  const { book, db } = await open(definition);
  const ids = [];
  for (let order = 0; order < 8; order++) {
    const currency = order === 7 ? "EUR" : "USD";
    const entry = book.entry("Order", `2026-01-0${1 + (order >> 1)}`).set({ order, due: `2026-02-0${order + 1}` });
    entry
      .debit(`Wallets:${order % 2}`, 5, { currency, channel: "web" })
      .credit("Income", 5, { currency, channel: "pos" });
    ids.push((await entry.hold())._id);
  }
  const started = Date.now();
  const capture = await book.capture(ids[0]);
  await book.release(ids[1]);
  await db.collection("medici_holds").updateOne({ _id: ids[2] }, { $set: { expiresAt: new Date(1) } });
  const ordersOf = async (query, options) => {
    const orders = [];
    for (let after; after !== null;) {
      const { results, next } = await book.holds(query, { limit: 2, after, ...options });
      orders.push(...results.map(({ journal }) => journal.order));
      after = next;
    }
    return orders;
  };
  for (const [query, options, orders] of [
    [{}, {}, [7, 6, 5, 4, 3]],
    [{}, { order: "asc" }, [3, 4, 5, 6, 7]],
    [{}, { status: "captured" }, [0]],
    [{}, { status: "released" }, [1]],
    [{}, { status: "expired" }, [2]],
    [{ account: "Wallets:1", ...usd }, {}, [5, 3]],
    [{ account: "Wallets:*", channel: "WEB", end_date: "2026-01-03" }, {}, [5, 4, 3]],
    [{ account: "Wallets", channel: "pos" }, {}, []],
    [{ _journal: { order: { $gt: "4" }, due: { $lte: "2026-02-07" } } }, {}, [6, 5]],
  ])
    expect(await ordersOf(query, options), JSON.stringify([query, options])).toEqual(orders);

  const [found] = (await book.holds({}, { status: "captured", limit: 1 })).results;
  expect(found).toEqual(await book.findHold(ids[0]));
  expect([found.journal, found.captures]).toEqual([{ order: 0, due: new Date("2026-02-01") }, [capture._id]]);
  expect(Math.abs(found.createdAt - started)).toBeLessThan(60_000);
  const { next } = await book.holds({}, { limit: 1 });
  for (const [query, options, named] of [
    [{}, { status: "closed" }, "closed"],
    [{}, { status: "captured", after: next }, "cursor"],
    [{ _journal: ids[0] }, {}, "_journal"],
    [{ excludeVoided: true }, {}, "excludeVoided"],
  ])
    expect((await errorOf(book.holds(query, { limit: 1, ...options }))).message).toContain(named);
});

test("a page reads little, however many closed holds the book has", async () => {
  const { book, db } = await open(definition, { server: server.uri });
  for (const from of ["Wallets:1", "Wallets:2"]) await move(book, 1, { from, ...usd }).hold();
  const holds = db.collection("medici_holds");
  const { _id, ...model } = await holds.findOne();
  const copyOf = (index) => ({
    ...model,
    status: "captured",
    journal: { ...model.journal, datetime: new Date(index) },
    lines: [{ ...model.lines[0], accounts: `Wallets:${index % 1000}` }, model.lines[1]],
  });
  await holds.insertMany(Array.from({ length: 10_000 }, (_, index) => copyOf(index)));
  await db.command({ profile: 2 });
  const sizes = [];
  for (const status of ["open", "captured", "released"]) {
    for (const query of [{}, { account: "Wallets:1" }, { account: "Income" }]) {
      const { results, next } = await book.holds(query, { status, limit: 5 });
      if (next) await book.holds(query, { status, limit: 5, after: next });
      sizes.push(results.length);
    }
  }
  await db.command({ profile: 0 });
  const reads = await db.collection("system.profile").find({ "command.find": "medici_holds" }).toArray();
  expect([sizes, reads.length]).toEqual([[2, 1, 2, 5, 5, 5, 0, 0, 0], 12]);
  expect(Math.max(...reads.map(({ keysExamined, docsExamined }) => keysExamined + docsExamined))).toBeLessThan(400);
});

test("a repeat of a hold that has expired says so", async () => {
  const { book, db } = await open();
  const entry = move(book);
  const repeats = [
    () => entry.hold({ expiresIn: 600_000 }),
    () => move(book).hold({ expiresIn: 600_000, idempotencyKey: "card" }),
  ];
  const statuses = () => Promise.all(repeats.map(async (repeat) => (await repeat()).status));
  expect([await statuses(), await statuses()]).toEqual(Array(2).fill(["open", "open"]));
  await db.collection("medici_holds").updateMany({}, { $set: { expiresAt: new Date(1) } });
  expect(await statuses()).toEqual(["expired", "expired"]);
});
