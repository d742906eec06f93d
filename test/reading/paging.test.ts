import { expect, test } from "vitest";
import { eventually, move, open, settled, times } from "../support/ledger.js";
import { documentsRead } from "../support/totals.js";

async function walk(read, between = () => undefined) {
  const pages = [];
  for (let after; after !== null; after = pages.at(-1).next) {
    pages.push(await read(after));
    await between();
  }
  return pages;
}
const ids = (rows) => rows.map((row) => String(row._id));

test.each(["desc", "asc"])("paging %s shows each line once, over ties and while others write", async (order) => {
  const { book } = await open();
  await times(30, (index) =>
    move(book, 1, { date: index % 3 })
      .debit("A", 0)
      .commit(),
  );
  const all = [];
  for await (const row of book.stream({}, { order })) all.push(row);
  expect(all.map((row) => row.accounts).join()).toBe(Array(30).fill("Assets:Cash,Income,A").join());
  let turn = 0;
  for (const limit of [1, 7, 90]) {
    const write = () => turn < 20 && move(book, 1, { date: turn++ % 3, memo: "New" }).commit();
    const rows = (await walk((after) => book.page({}, { limit, after, order }), write)).flatMap((page) => page.results);
    expect(ids(rows.filter((row) => row.memo !== "New"))).toEqual(ids(all));
    expect(new Set(ids(rows)).size).toBe(rows.length);
  }
});

test.each([
  ["spread over time", (index) => index * 1000],
  ["all on one date", () => 0],
])("a late page reads no more than an early one, with lines %s", { tags: "long" }, async (_, dateOf) => {
  const { book, db, lines } = await open();
  for (let batch = 0; batch < 100; batch++)
    await times(20, (index) => move(book, 1, { date: dateOf(batch * 20 + index) }).commit());
  await book.rebuild();
  for (const [query, order] of [
    [{}, "desc"],
    [{ account: "Income" }, "asc"],
  ]) {
    let after = (await book.page(query, { limit: 1500, order })).next;
    after = (await book.page(query, { limit: 20, after, order })).next;
    await db.command({ profile: 2 });
    expect((await book.page(query, { limit: 20, after, order })).results).toHaveLength(20);
    await db.command({ profile: 0 });
  }
  const reads = await db
    .collection("system.profile")
    .find({ ns: lines.namespace, keysExamined: { $gt: 0 } })
    .toArray();
  expect(reads.length).toBeGreaterThan(1);
  expect(Math.max(...reads.map((read) => read.keysExamined))).toBeLessThan(300);
});

test("paging and statements lose no line whose date is stored as something else", async () => {
  const { book, lines } = await open();
  const journals = await times(6, (index) => move(book, 2 ** index, { date: index }).commit());
  for (const [index, datetime] of ["text", null, 5].entries())
    await lines.updateMany({ _journal: journals[index]._id }, { $set: { datetime } });
  for (const limit of [1, 2]) {
    const pages = await walk((after) => book.page({ account: "Income" }, { limit, after }));
    expect(pages.flatMap((page) => page.results.map((row) => row.credit))).toEqual([32, 16, 8, 1, 4, 2]);
    const statements = await walk((after) => book.statement({ account: "Income" }, { limit, after }));
    expect(statements.flatMap((page) => page.lines.map((row) => row.balance))).toEqual([2, 6, 7, 15, 31, 63]);
  }
});

test("a damaged cursor, or one from another query, is refused", async () => {
  const { book, Book } = await open();
  await times(3, () => move(book, 1, { a: 1, b: 2 }).commit());
  const query = { account: "Income", a: 1, b: 2 };
  const { next: after } = await book.page(query, { limit: 1 });
  expect((await book.page({ b: 2, a: 1, account: "Income" }, { limit: 2, after })).next).toBeNull();
  for (const read of [
    ...["", "nonsense", after.slice(1), `A${after.slice(1)}`, 5, {}].map(
      (damaged) => () => book.page(query, { limit: 1, after: damaged }),
    ),
    () => book.page({ ...query, a: 2 }, { limit: 1, after }),
    () => book.page(query, { limit: 1, after, order: "asc" }),
    () => book.statement(query, { after }),
    () => new Book("Other").page(query, { limit: 1, after }),
  ]) {
    await expect(read()).rejects.toThrow(/^Invalid cursor .*damaged, or belongs to another query/);
  }
  for (const limit of [undefined, 0, 10_001]) await expect(book.page(query, { limit })).rejects.toThrow("limit");
  await expect(book.page(query, { limit: 1, order: "up" })).rejects.toThrow('"up"');
});

test("a stream populates, shares a caller's session, and closes its cursor when left", async () => {
  const { book, db, mongoTransaction } = await open();
  await times(400, () => move(book).commit());
  const cursors = () =>
    db.client
      .db("admin")
      .aggregate([
        { $currentOp: { idleCursors: true } },
        {
          $match: {
            type: "idleCursor",
            ns: `${db.databaseName}.medici_transactions`,
            "cursor.originatingCommand.find": { $exists: true },
          },
        },
      ])
      .toArray();
  for await (const row of book.stream({}, { populate: ["_journal"] })) {
    expect([row._journal.memo, (await cursors()).length]).toEqual(["Move", 1]);
    break;
  }
  expect(await cursors()).toEqual([]);
  const count = await mongoTransaction(async (session) => {
    let seen = 0;
    for await (const row of book.stream({ account: "Income" }, { session })) {
      if (++seen % 200 === 0) await move(book, row.credit, { to: "Other" }).commit({ session });
    }
    return seen;
  });
  expect([count, (await book.balance({ account: "Other" })).notes]).toEqual([400, 2]);
});

test("a statement newest first is the exact reverse, wherever in an entry its pages break", async () => {
  const { book, lines } = await open();
  const entries = await times(6, (index) =>
    book
      .entry("Sale", index % 3)
      .credit("Wallet", 100 + index)
      .debit("Wallet", 2)
      .debit("Wallet:Fees", 1)
      .debit("Cash", 97 + index)
      .commit(),
  );
  await entries[1].void("Wrong", { date: 2 });
  await lines.updateMany({ _journal: entries[3]._id }, { $set: { datetime: "some day" } });
  for (const filter of [{}, { start_date: 1 }, { end_date: 1 }, { excludeVoided: true }, { start_date: 9 }]) {
    const query = { account: "Wallet", ...filter };
    const whole = await book.statement(query);
    for (const limit of [1, 2, 5, undefined]) {
      const pages = await walk((after) => book.statement(query, { order: "desc", limit, after }));
      expect(pages.flatMap((page) => page.lines)).toEqual(whole.lines.toReversed());
      expect([...pages.map(({ closing }) => closing), whole.opening]).toEqual([
        whole.closing,
        ...pages.map(({ opening }) => opening),
      ]);
    }
  }
  const { next } = await book.page({}, { limit: 1 });
  await expect(book.statement({}, { order: "desc", after: next })).rejects.toThrow("another query, order or book");
  await expect(book.statement({}, { order: "newest" })).rejects.toThrow('"newest"');
});

test("a page of a statement reads neither its account's history nor the lines of others", async () => {
  const ledger = await open();
  const { book, commitAll } = ledger;
  const accountOf = (index) => (index % 5 > 0 ? `Wallets:${index % 5}` : index % 10 ? "Own" : "Own:Savings");
  await commitAll(
    Array.from({ length: 3000 }, (_, index) => move(book, 1, { to: accountOf(index), date: index * 36e5 })),
  );
  await commitAll(Array.from({ length: 1000 }, () => move(book, 1, { to: "Wallets:1" })));
  await book.rebuild();
  await settled(ledger);
  for (const [order, first] of Object.entries({ desc: 590, asc: 11 })) {
    const read = (after) => book.statement({ account: "Own" }, { order, limit: 10, after });
    const { next } = await read();
    expect((await read(next)).lines[0].balance).toBe(first);
    // The profiler also counts any background work, so one low count is enough.
    for (const after of [undefined, next])
      await eventually(async () => expect(await documentsRead(ledger, () => read(after))).toBeLessThan(250));
  }
});

test.each(["desc", "asc"])(
  "a statement %s has every line once where its windows end in ties and voids",
  async (order) => {
    const { book, lines } = await open();
    const journals = await times(90, (index) =>
      move(book, index, { to: `Own:${index % 3}`, date: index % 7 }).commit(),
    );
    await times(60, (index) => journals[index].void());
    await lines.updateMany({ _journal: journals[89]._id }, { $set: { datetime: "yesterday" } });
    for (const query of [{ account: "Own" }, { account: "Own", excludeVoided: true }]) {
      const pages = await walk((after) => book.statement(query, { order, limit: 4, after }));
      expect(pages.flatMap((page) => page.lines)).toEqual((await book.statement(query, { order })).lines);
    }
  },
);
