import { Schema, Types } from "mongoose";
import { expect, test } from "vitest";
import { begin, commandsOf, move, open, times } from "../support/ledger.js";

test("filters combine as the contract says", async () => {
  const { book, Book } = await open({ transaction: { level: Number, tags: [String] } });
  await move(new Book("Other"), 1000).commit();
  const journals = [];
  for (const [index, to] of ["A", "A:B", "A:B:C", "AB", "A B"].entries()) {
    journals.push(
      await move(book, 2 ** index, {
        to,
        date: index * 1000,
        memo: `M${index}`,
        level: index,
        tags: [`t${index % 2}`],
        page: index,
        items: [{ n: index }],
      }).commit(),
    );
  }
  const credited = (index) => journals[index]._transactions[1];
  for (const [query, balance] of [
    [{ account: "A" }, 7],
    [{ account: ["A", "A:B", "A", "AB"] }, 15],
    [{ account: [] }, 0],
    [{ accounts: "A" }, 1],
    [{ "account_path.1": "B" }, 6],
    [{ account: "A", start_date: 1000, end_date: 2000 }, 6],
    [{ account: "A", start_date: null, book: "Main" }, 7],
    [{ account: "A", start_tx_id: credited(0), end_tx_id: String(credited(1)) }, 2],
    [{ account: "A", _journal: String(journals[2]._id) }, 4],
    [{ account: "A", memo: /[01]/ }, 3],
    [{ account: "A", memo: { $not: /[01]/ } }, 4],
    [{ account: "A", level: { $gte: "1", $ne: 2 } }, 2],
    [{ account: "A", level: { $eq: 1, $in: [0, 1] } }, 2],
    [{ account: "A", level: { $ne: 1, $nin: [0] } }, 4],
    [{ account: "A", tags: "t0" }, 5],
    [{ account: "A", tags: { $all: ["t1"], $size: 1 } }, 2],
    [{ account: "A", items: { $elemMatch: { n: { $gt: 1 } } } }, 4],
    [{ account: "A", meta: { page: 1 } }, 2],
    [{ account: "A", missing: { $exists: false }, datetime: { $lt: "1000" } }, 1],
    [{ credit: { $gt: "4" } }, 24],
  ]) {
    expect((await book.balance(query)).balance, JSON.stringify(query)).toBe(balance);
    const { results } = await book.ledger(query);
    expect(results.reduce((sum, row) => sum + row.credit - row.debit, 0)).toBe(balance);
  }
});

test("ledger is newest first, with an entry's lines as written, and pages with a total", async () => {
  const { book } = await open();
  for (const date of [2, 1, 2, 3]) await book.entry("", date).debit("Z", date).credit("A", date).commit();
  const all = await book.ledger({});
  expect(Object.keys(all)).toEqual(["results", "total"]);
  expect(all.results.map((row) => row.accounts + row.datetime.getTime()).join()).toBe("Z3,A3,Z2,A2,Z2,A2,Z1,A1");
  const pages = await times(4, (page) => book.ledger({ perPage: 3, page: page + 1 }));
  expect(pages.map((page) => page.total)).toEqual([8, 8, 8, 8]);
  expect(pages.flatMap((page) => page.results)).toEqual(all.results);
});

test("equality matches the cast value and the one that Medici stored uncast", async () => {
  const { book, lines } = await open({ transaction: { _person: Schema.Types.ObjectId, level: Number } });
  const _person = String(new Types.ObjectId());
  await times(2, () => move(book, 1, { _person, level: "5" }).commit());
  await lines.updateOne({ accounts: "Income" }, { $set: { _person, level: "5" } });
  expect((await book.balance({ account: "Income", _person, level: { $in: ["5"] } })).notes).toBe(2);
  expect((await book.balance({ _person: { $ne: _person } })).notes).toBe(0);
});

test("read options reach the server, and reads go to the primary by default", async () => {
  const { book, connection } = await open({}, { connection: { monitorCommands: true, readPreference: "nearest" } });
  await move(book).commit();
  const commands = commandsOf(connection);
  expect((await book.balance({ account: "Income" })).balance).toBe(1);
  expect(commands.filter(({ command }) => command.$readPreference?.mode === "nearest")).toEqual([]);
  for (const options of [
    { readPreference: "secondaryPreferred" },
    { readConcern: "majority" },
    { readConcern: { level: "linearizable" } },
    { readConcern: "local" },
    { hint: "_id_" },
  ]) {
    expect((await book.balance({ account: "Income" }, options)).balance).toBe(1);
    expect((await book.ledger({ perPage: 1 }, options)).total).toBe(2);
    expect(await book.listAccounts(options)).toHaveLength(3);
  }
  expect(commands.some(({ command }) => command.$readPreference?.mode === "secondaryPreferred")).toBe(true);
  await expect(book.balance({}, { hint: "absent" })).rejects.toThrow("hint");
  await expect(book.ledger({}, { hint: "absent" })).rejects.toThrow("hint");
});

test("a caller's transaction sees its own writes, also from calls made at once", async () => {
  const { book, connection } = await open();
  const session = await begin(connection);
  await times(5, () => move(book).commit({ session }));
  const seen = await Promise.all([
    book.balance({ account: "Income" }, { session }),
    book.ledger({ perPage: 2 }, { session }),
    book.balance({ account: "Income" }),
  ]);
  expect(seen).toMatchObject([{ balance: 5 }, { total: 10 }, { balance: 0 }]);
  await session.abortTransaction();
  await Promise.all([move(book).commit({ session }), move(book).commit({ session })]);
  expect([session.inTransaction(), await book.balance({ account: "Income" }, { session })]).toEqual([
    false,
    { balance: 2, notes: 2 },
  ]);
});
