import { Decimal } from "decimal.js";
import { Schema } from "mongoose";
import { DateTime } from "luxon";
import { expect, onTestFinished, test } from "vitest";
import { MOST } from "../../src/values/bounds.js";
import { errorOf, move, open } from "../support/ledger.js";
import { hledger } from "../support/programs.js";
import { readBook, REAL_BOOKS, replay } from "../support/real-books.js";

const brief = (rows) =>
  rows.map(({ period, key, balance }) => [period, ...Object.values(key), balance].filter((each) => each !== undefined));

test("rows come by period and key, in the ledger's zone, with refs populated", async () => {
  const { book, connection, lines } = await open({
    transaction: { _person: { type: Schema.Types.ObjectId, ref: "Person" }, channel: String, tags: [String] },
    timeZone: "Europe/Berlin",
  });
  const [a, b] = await connection
    .model("Person", new Schema({ name: String }))
    .insertMany([{ name: "A" }, { name: "B" }]);
  for (const [date, amount, extras] of [
    ["2026-01-31T23:30", 1, { _person: b._id, channel: "web" }],
    ["2026-02-01T00:30", 2, { _person: b._id, size: 10 }],
    ["2026-02-28", 4, { _person: a._id, size: 9, to: "Income:Fees" }],
    ["2026-02-28", 8, { _person: a._id }],
    ["2026-07", 16, {}],
    ["2027", 32, {}],
  ])
    await move(book, amount, { date, ...extras }).commit();
  // As Medici would have stored it.
  await lines.updateMany({ credit: 8 }, { $set: { _person: String(a._id) } });
  await (await move(book, 64, { date: "2026-03", channel: "pos" }).commit()).void("", { date: "2026-04" });
  const query = { account: "Income", end_date: "2026", excludeVoided: true };
  for (const isRebuilt of [false, true]) {
    if (isRebuilt) await book.rebuild();
    const by = async (options, more) => brief(await book.balances({ ...query, ...more }, options));
    expect(await book.balances(query)).toEqual([{ key: {}, debit: 0, credit: 31, balance: 31, notes: 5 }]);
    expect(await by({ every: "month" })).toEqual([
      ["2026-01", 1],
      ["2026-02", 14],
      ["2026-07", 16],
    ]);
    expect(await by({ every: "quarter" }, { excludeVoided: false, start_date: "2026-02-02" })).toEqual([
      ["2026-Q1", 76],
      ["2026-Q2", -64],
      ["2026-Q3", 16],
    ]);
    expect(await by({ every: "day", by: ["account"] }, { end_date: "2026-02" })).toEqual([
      ["2026-01-31", "Income", 1],
      ["2026-02-01", "Income", 2],
      ["2026-02-28", "Income", 8],
      ["2026-02-28", "Income:Fees", 4],
    ]);
    expect(await by({ by: ["account", "size"], depth: 1 })).toEqual([
      ["Income", null, 25],
      ["Income", 9, 4],
      ["Income", 10, 2],
    ]);
    expect(await by({ by: ["_person", "channel"], every: "year", populate: ["_person"] })).toMatchObject([
      ["2026", null, null, 16],
      ["2026", { name: "A" }, null, 12],
      ["2026", { name: "B" }, null, 2],
      ["2026", { name: "B" }, "web", 1],
    ]);
  }
  expect(await book.balances({ account: "None" }, { every: "day" })).toEqual([]);
  await move(book, 1, { list: [1] }).commit();
  for (const [options, culprit] of [
    [{ by: ["tags"] }, "single values"],
    [{ by: ["list"] }, "single values"],
    [{ by: "account" }, "array"],
    [{ by: ["memo"] }, "memo"],
    [{ by: ["$x"] }, "$x"],
    [{ every: "fortnight" }, "fortnight"],
    [{ depth: 1 }, "account"],
    [{ populate: ["_person"] }, "not in by"],
    [{ evry: "day" }, "every"],
  ])
    expect(await errorOf(book.balances({}, options))).toMatchObject({
      name: "InvalidInputError",
      message: expect.stringContaining(culprit),
    });
});

test("with currency in by, the query need not name one; and past the limit on rows it refuses", async () => {
  const { book } = await open({ amounts: "string", currencies: { USD: 2, JPY: 0 } });
  for (const [index, currency] of ["USD", "JPY", "USD"].entries())
    await move(book, 5, { currency, date: index * 86_400_000, index }).commit();
  expect(brief(await book.balances({ account: "Income" }, { by: ["currency"] }))).toEqual([
    ["JPY", "5"],
    ["USD", "10.00"],
  ]);
  await expect(book.balances({}, { by: ["account"] })).rejects.toThrow("currency");
  const { groups } = MOST;
  onTestFinished(() => void Object.assign(MOST, { groups }));
  Object.assign(MOST, { groups: 2 });
  for (const options of [{ by: ["currency"], every: "day" }, { by: ["currency", "index"] }])
    await expect(book.balances({}, options)).rejects.toThrow("more than 2 rows");
});

test.for(REAL_BOOKS)(
  "the weeks, months, quarters and fiscal years of %s match hledger's",
  { tags: "long" },
  async (name, context) => {
    const { entries } = readBook(name, context);
    context.skip(!hledger.isInstalled, "hledger is not installed");
    const { book } = await open({ amounts: "string", fiscalYearStart: "04-01" }, { book: { maxAccountPath: 9 } });
    await replay(book, entries, false);
    await book.rebuild();
    const journal = entries
      .map(({ date, lines }) => `${date}\n${lines.map(({ account, amount }) => `  ${account}  ${amount}\n`).join("")}`)
      .join("\n");
    const first = entries.reduce((least, { date }) => (date < least ? date : least), "9999");
    const since = `${first.slice(0, 4) - 1}-04-01`;
    for (const [every, interval, nameOf] of [
      ["week", "weekly", (date) => DateTime.fromISO(date).toFormat("kkkk-'W'WW")],
      ["month", "monthly", (date) => date.slice(0, 7)],
      ["quarter", "quarterly", (date) => `${date.slice(0, 4)}-Q${Math.ceil(date.slice(5, 7) / 3)}`],
      ["fiscalYear", `every 12 months from ${since}`, (date) => date],
    ]) {
      const theirs = hledger(journal, "register", "-p", interval).filter(({ amount }) => Number(amount) !== 0);
      const ours = (await book.balances({}, { by: ["account"], every })).filter(({ balance }) => Number(balance) !== 0);
      expect(theirs.length).toBeGreaterThan(5);
      expect(
        ours.map(({ period, key, balance }) => `${period} ${key.account} ${new Decimal(balance).neg()}`).sort(),
      ).toEqual(theirs.map(({ date, account, amount }) => `${nameOf(date)} ${account} ${new Decimal(amount)}`).sort());
    }

    const closings = hledger(journal, "balance", "--monthly", "--historical", "--flat", "--empty", "--no-total");
    const theirs = new Map(
      closings.flatMap(({ account, ...ends }) =>
        Object.entries(ends).map(([end, amount]) => [`${end.slice(0, 7)} ${account}`, amount]),
      ),
    );
    const ours = await book.balances({}, { by: ["account"], every: "month", cumulative: true });
    expect(new Map(ours.map(({ period, key, closing }) => [`${period} ${key.account}`, 0 - closing]))).toEqual(
      new Map([...theirs].map(([name, amount]) => [name, 0 + Number(amount)])),
    );
  },
);
