// Input that would be answered wrongly is refused. Input that may be right for somebody is kept, with one warning.
import { expect, test } from "vitest";
import { errorOf, move, open, outcomeOf, warningsOf } from "../support/ledger.js";

const accounts = {
  Cash: { type: "asset" },
  Equity: { type: "equity" },
  Rent: { type: "expense" },
  "Wallets:*": { type: "liability" },
  "Wallets:*:Savings": { type: "liability" },
};

test("text that is no date is refused, with a form that works", async () => {
  const { book } = await open();
  const impossible = [
    "2026-02-30",
    "2026-04-31T10:00:00Z",
    "2026-02-29",
    "2/30/2026",
    "Feb 30, 2026",
    "31 April 2026 10:00 GMT",
  ];
  for (const date of [
    ...impossible,
    "Invoice 7",
    "Invoice 2026",
    "3/15",
    "May 5",
    "12.05.2026",
    "1.2.26",
    "20260512",
    "202605",
    "2026",
    "20260512103000",
  ]) {
    for (const work of [
      () => book.entry("", date),
      () => book.balance({ end_date: date }),
      () => book.ledger({ datetime: { $gt: date } }),
    ])
      expect(await errorOf(work), date).toMatchObject({
        name: "InvalidInputError",
        value: date,
        message: expect.stringContaining('"2026-05-12"'),
      });
  }
});

test.each(
  [
    ["2024-02-29"],
    ["2026-05"],
    ["2026-05-12T10:00:00.5+05:30"],
    ["Tue, 12 May 2026 10:00:00 GMT"],
    [new Date(5).toString()],
    ["+012026-05-12T00:00:00Z"],
    [1780000000000],
    ["12/05/2026", "DATE_ORDER"],
    ["12/05/26 10:30 PM", "DATE_ORDER"],
    ["2026-5-1", "DATE_ZONE"],
    ["2026-05-01T10:00", "DATE_ZONE"],
    ["May 12, 2026", "DATE_ZONE"],
    ["2026.05.12", "DATE_ZONE"],
    [1780000000, "DATE_IN_1970"],
    [20260512, "DATE_IN_1970"],
  ].map(([date, code]) => ({ date, code })),
)("$date is read as new Date reads it, with the warning $code", async ({ date, code }) => {
  const { book } = await open();
  const seen = await warningsOf(() =>
    [1, 2].forEach(() => expect(book.entry("", date).journal.datetime).toEqual(new Date(date))),
  );
  expect(seen.map((text) => text.split(":")[0])).toEqual(code ? [code] : []);
});

test("a day as end_date is its first instant, and the warning says what to write", async () => {
  const { book } = await open();
  await move(book, 100, { date: "2026-09-10" }).commit();
  await move(book, 40, { date: "2026-09-30T15:00:00Z" }).commit();
  const until = async (end_date) => (await book.balance({ account: "Income", end_date })).balance;
  const seen = await warningsOf(async () =>
    expect([await until("2026-09-30"), await until("2026-09-30"), await until("2026-09-30T23:59:59.999Z")]).toEqual([
      100, 100, 140,
    ]),
  );
  expect(seen).toEqual([expect.stringContaining('Write "2026-09-30T23:59:59.999Z"')]);
});

test("a balance sheet has everything up to its end, whatever its start", async () => {
  const { book } = await open({ accounts });
  await move(book, 5000, { from: "Cash", to: "Equity", date: "2025-06-01" }).commit();
  await move(book, 300, { from: "Rent", to: "Cash", date: "2026-02-01" }).commit();
  expect(await book.balanceSheet({ start_date: "2026-01-01" })).toMatchObject({
    assets: { total: 4700 },
    equity: { total: 4700 },
  });
  await expect(book.balanceSheet({ start_date: "never" })).rejects.toThrow("never");
});

test("with a chart, a pattern is the accounts that match", async () => {
  const { book } = await open({ accounts });
  for (const [index, to] of ["Wallets:1", "Wallets:1:Savings", "Wallets:2:Savings", "Equity"].entries())
    await move(book, 2 ** index, { from: "Cash", to }).commit();
  await move(book, 1, { from: "Wallets:1:Savings", to: "Cash" }).hold();
  for (const [account, balance] of [
    ["Wallets:*:Savings", 6],
    ["Wallets:*", 7],
    [["*:1", "Equity"], 11],
    [["Wallets:*:Savings", "Wallets:1"], 7],
  ])
    expect([(await book.balance({ account })).balance, (await book.trialBalance({ account })).credit]).toEqual([
      balance,
      balance,
    ]);
  expect([
    await book.listHolds({ account: "Wallets:*:Savings" }),
    await book.listHolds({ account: "*:2" }),
  ]).toMatchObject([[{}], []]);
  expect([
    await outcomeOf(book.available({ account: "Wallets:*" })),
    await outcomeOf(book.balance({ account: "Wallets:*:Savigns" })),
  ]).toEqual(["InvalidInputError", "UnknownAccountError"]);
  const plain = await open();
  expect(await warningsOf(() => plain.book.balance({ account: "Wallets:*" }))).toEqual([
    expect.stringMatching(/^ACCOUNT_PATTERN/),
  ]);
});

test("with open meta, a key that looks like a slip warns once, and names what was meant", async () => {
  const { book } = await open({ transaction: { channel: String }, journal: { invoice: String } });
  for (const [key, meant] of Object.entries({
    endDate: "end_date",
    limit: "perPage",
    chanel: "channel",
    invoice: "_journal",
    accuont: "account",
  })) {
    const ask = async () => expect((await book.balance({ [key]: 1 })).balance).toBe(0);
    expect(await warningsOf(() => ask().then(ask))).toEqual([expect.stringMatching(new RegExp(`"${key}".*${meant}`))]);
  }
  expect(await warningsOf(() => book.balance({ client: "a", meta: { offset: 1 } }))).toEqual([]);
});

test("no reversal precedes its original", async () => {
  const { book } = await open();
  const date = Date.now() + 30 * 86_400_000;
  const reversal = await (await move(book, 900, { date }).commit()).void();
  expect([
    reversal.datetime.getTime(),
    (await book.balance({ account: "Income", end_date: new Date() })).balance,
  ]).toEqual([date, 0]);
  expect((await book.statement({ account: "Income" })).lines.map(({ balance }) => balance)).toEqual([900, 0]);
});

test("entries of one date come in the order of committing", async () => {
  const { book, commitAll } = await open();
  const make = (amounts) => amounts.map((amount) => move(book, amount, { date: "2026-01-01" }));
  await commitAll(make([-30, 50]).reverse());
  await Promise.all(
    make([3, 2, 1])
      .reverse()
      .map((entry) => entry.commit()),
  );
  const late = make([200, 100]).reverse();
  for (const entry of late) await entry.commit();
  const { lines } = await book.statement({ account: "Income" });
  expect(lines.map(({ balance }) => balance)).toEqual([50, 20, 21, 23, 26, 126, 326]);
  expect(lines.at(-1).timestamp).toEqual(late[1].timestamp);
});

test("a misspelt option, or another call's, is refused, and any other warns", async () => {
  const { book, Book, commitAll, connection, stored } = await open();
  const { _id } = await move(book, 100).commit();
  const session = await connection.startSession();
  for (const [work, culprit] of [
    [() => move(book).commit({ idempotency_key: "a" }), "did you mean idempotencyKey"],
    [() => commitAll([move(book)], { idempotencykey: "a" }), "idempotencykey"],
    [() => move(book).commit({ sesion: session }), "session"],
    [() => move(book).commit(session), "{ session }"],
    [() => move(book).commit({ expiresAt: 1 }), "expiresAt"],
    [() => move(book).hold({ expires_at: 1 }), "expiresAt"],
    [() => book.void(_id, "", { amount: 30 }), "amount"],
    [() => book.void(_id, "", { useOriginalDate: true }), "useOriginalDate"],
    [() => book.void(_id, "", {}, new Date()), "useOriginalDate"],
    [() => book.void(_id, "", new Date()), "options"],
    [() => book.release(_id, { amount: 1 }), "amount"],
    [() => book.ledger({}, { limit: 1 }), "limit"],
    [() => book.balance({}, { end_date: 1 }), "end_date"],
    [() => new Book("Main", { precison: 2 }), "precision"],
  ])
    expect(await errorOf(work)).toMatchObject({ name: "InvalidInputError", message: expect.stringContaining(culprit) });
  await session.endSession();
  expect(await stored()).toEqual([1, 2]);
  const commit = () => move(book).commit({ writeConcern: { w: 1 }, readPreference: "primary", amount: undefined });
  expect(await warningsOf(() => commit().then(commit))).toEqual([
    expect.stringMatching(/^UNKNOWN_OPTION.*writeConcern/),
  ]);
});

test("a value whose content would be lost is refused", async () => {
  const { book, stored } = await open({ transaction: { extra: Object } });
  class Secret {
    #value = 1;
    get value() {
      return this.#value;
    }
  }
  for (const value of [
    new URL("https://example.com/"),
    Object.assign(new Error("Lost"), { code: 1 }),
    new Secret(),
    new ArrayBuffer(1),
    new WeakMap(),
  ])
    await expect(move(book, 1, { deep: [{ value }] }).commit()).rejects.toThrow("content would be lost");
  await expect(move(book, 1, { extra: new URL("https://example.com/") }).commit()).rejects.toThrow(
    "content would be lost",
  );
  expect(await stored()).toEqual([0, 0]);
  class Point {
    x = 1;
  }
  await move(book, 1, { point: new Point() }).commit();
  expect((await book.ledger({})).results[0].meta).toEqual({ point: { x: 1 } });
});

test("verify reports accounts that only look alike, and spells the difference out", async () => {
  const { book } = await open();
  for (const to of [
    "Caf\u00e9",
    "Cafe\u0301:Tips",
    "Caf\u00e9:Tips",
    "Caf\u00e9 ",
    "Caf\u00e9\u00a0",
    "Cafe",
    "Bar:A\u200b",
    "Bar:A",
  ])
    await move(book, 1, { to }).commit();
  expect((await book.verify()).problems).toEqual([
    { kind: "lookalike-accounts", message: expect.stringContaining('"Bar:A" and "Bar:A\\u200b"') },
    {
      kind: "lookalike-accounts",
      message: expect.stringContaining('"Cafe\\u0301" and "Café" and "Café " and "Café\\u00a0"'),
    },
  ]);
});

test("every list in a query has a limit, and a long one inside it works", async () => {
  const { book } = await open();
  const names = (length) => Array.from({ length }, (_, index) => `W:${index}`);
  for (const query of [
    { account: names(1_000_000) },
    { memo: { $in: names(100_001) } },
    { client: { $not: { $all: names(100_001) } } },
  ])
    await expect(book.balance(query)).rejects.toThrow("may have 100000 members");
  await expect(book.balance({ account: names(20_000).map((name) => name.padEnd(900, "x")) })).rejects.toThrow(
    "size of the query",
  );
  await move(book, 3, { to: "W:5999:Sub", date: 0 }).commit();
  await book.rebuild();
  for (const dates of [{}, { start_date: 0 }]) {
    const query = { account: names(6_000), ...dates };
    expect([(await book.balance(query)).balance, (await book.trialBalance(query)).credit]).toEqual([3, 3]);
  }
});

test("a key's conflict says that dates count as content", async () => {
  const { book } = await open();
  const hold = (expiresAt) => move(book).hold({ idempotencyKey: "a", expiresAt });
  await hold(Date.now() + 1e6);
  await expect(hold(Date.now() + 2e6)).rejects.toThrow(/expiresAt that is given counts as content/);
});
