import { expect, onTestFinished, test } from "vitest";
import { SCANNED_LINES } from "../../src/viewer/search/scan.js";
import { move, open, times } from "../support/ledger.js";
import { reader } from "../support/viewer.js";

const memosOf = (page, caption = "Entries") => page.rows(caption).flatMap(([date, memo]) => (date ? memo : []));

test.for([
  ["numbers", {}],
  ["text amounts", { amounts: "string" }],
])("the search box finds each kind of thing, with %s", async ([, definition]) => {
  const ledger = await open(definition);
  const { book } = ledger;
  const rent = await move(book, 1200.5, { memo: "Rent (March) für das Büro", from: "Expenses:Büro" }).commit();
  await move(book, 12, { memo: "Coffee", to: "Income:a.c" }).commit({ idempotencyKey: "order 17" });
  await move(book, 3, { memo: "Tea", to: "Income:abc" }).commit();
  const hold = await move(book, 45, { memo: "Deposit" }).hold();
  const search = (text) => reader(ledger)(`/search?${new URLSearchParams({ book: "Main", q: text })}`);

  for (const text of ["1,200.50", "1200.5", "-1,200.50", "€1,200.50", "BÜRO rent", "(march)"])
    expect(memosOf(await search(text)), text).toEqual([rent.memo]);
  for (const [text, memo] of [
    [rent._id, rent.memo],
    [` ${String(rent._transactions[1]).toUpperCase()} `, rent.memo],
    ["order 17", "Coffee"],
  ])
    expect(memosOf(await search(text), "Entries by id or key"), text).toEqual([memo]);
  expect(memosOf(await search(hold._id), "Holds by id or key")).toEqual(["Deposit"]);
  for (const text of ["45.00", "depo"]) expect(memosOf(await search(text), "Holds")).toEqual(["Deposit"]);
  expect((await search("BÜR")).rows("Accounts")).toEqual([["Expenses:Büro", "1,200.50"]]);
  expect((await search("a.c")).rows("Accounts").map(([account]) => account)).toEqual(["Income:a.c"]);
  for (const text of [".*", "$where", "1,20", "[", "\\"])
    expect((await search(text)).text, text).toContain("Nothing was found.");
});

test("a scan is bounded, says how far it looked, and goes on from there without a gap", async () => {
  const usual = { ...SCANNED_LINES };
  Object.assign(SCANNED_LINES, { usual: 15 });
  onTestFinished(() => void Object.assign(SCANNED_LINES, usual));
  const ledger = await open();
  await times(30, (index) =>
    move(ledger.book, 1, { memo: index % 10 ? "Hay" : `Needle ${index}`, date: index * 60_000 }).commit(),
  );
  const get = reader(ledger);
  let page = await get("/search?book=Main&q=needle");
  expect(page.text).toContain("read the newest 15 lines, back to 1970-01-01 00:22");
  const found = [];
  for (; page.link("Search older lines"); page = await get(page.link("Search older lines")))
    found.push(...memosOf(page));
  expect([[...found, ...memosOf(page)], page.text]).toEqual([
    ["Needle 20", "Needle 10", "Needle 0"],
    expect.stringContaining("all the older lines"),
  ]);
});

test("a search finds what people paste: a decimal comma, a quoted id, an indexed field and a shared key", async () => {
  const ledger = await open({ journal: { order: { type: String, index: true } } });
  const { book, Book, commitAll } = ledger;
  const others = Array.from({ length: 25 }, () => move(new Book("Other")));
  const wanted = move(book, 1200.5, { memo: "Wanted" }).set({ order: "A-1001" });
  const { _id } = (await commitAll([...others, wanted], { idempotencyKey: "batch-7" })).at(-1);
  await ledger.initModels();
  const get = reader(ledger);
  for (const text of ["1.200,50", `ObjectId("${_id}")`, `"${_id}"`, `'${_id}'`, "A-1001", "batch-7"])
    expect((await get(`/search?book=Main&q=${encodeURIComponent(text)}`)).link("Wanted"), text).toContain(String(_id));
});

test("a search by a field of lines finds each entry, newest first, and says when there are more", async () => {
  const ledger = await open({ transaction: { customer: { type: String, index: true } } });
  await ledger.initModels();
  const sell = (index) =>
    ledger.book.entry(`Sale ${index}`).transfer({ debit: "Cash", credit: "Sales" }, 1, { customer: "cus_42" }).commit();
  const found = async () => {
    const { text } = await reader(ledger)("/search?book=Main&q=cus_42");
    return [text.match(/Sale \d+/g), text.includes("There are more")];
  };
  const newest = (total, count) => Array.from({ length: count }, (_, index) => `Sale ${total - index}`);
  for (let index = 1; index <= 20; index++) await sell(index);
  expect(await found()).toEqual([newest(20, 20), false]);
  for (let index = 21; index <= 30; index++) await sell(index);
  expect(await found()).toEqual([newest(30, 25), true]);
});

test("a search finds a hold by the sum of its lines, and by an indexed field", async () => {
  const ledger = await open({ journal: { order: { type: String, index: true } } });
  await ledger.initModels();
  const sides = { debit: "Wallet", credit: "Sales" };
  await ledger.book.entry("Basket").set({ order: "ORD-77" }).transfer(sides, 1_500).transfer(sides, 12.34).hold();
  for (const text of ["1512.34", "1 512,34", "ORD-77"])
    expect((await reader(ledger)(`/search?book=Main&q=${text}`)).link("Basket"), text).toContain("/hold?");
});
