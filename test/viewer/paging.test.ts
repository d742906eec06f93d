// Long lists are turned in both directions while entries arrive, and each row shows once.
import { expect, test } from "vitest";
import { move, open, times } from "../support/ledger.js";
import { reader } from "../support/viewer.js";

/** The rows of each page, from `path` on, by the link `label`. It calls `between` after each page. */
async function turn(get, path, label, rowsOf, between) {
  const pages = [];
  for (let href = path; href; href = pages.at(-1).page.link(label)) {
    const page = await get(href);
    pages.push({ page, rows: rowsOf(page) });
    await between?.();
  }
  return pages;
}

const rowsIn = (pages) => pages.flatMap(({ rows }) => rows);
const atMost = (count, work) => () => count-- > 0 && work();

test.each([96, 97, 98, 99, 100])("a running balance is right with %i lines after an entry of four", async (count) => {
  const ledger = await open({ accounts: { Wallet: { type: "liability" }, Bank: { type: "asset" } } });
  const { book } = ledger;
  const entry = book.entry("Mixed", "2025-01-01").credit("Wallet", 100).debit("Wallet", 2).credit("Wallet", 30);
  await entry.debit("Wallet", 8).debit("Bank", 120).commit();
  const topUp = (date) => move(book, 1, { from: "Bank", to: "Wallet", date }).commit();
  await times(count, () => topUp("2025-02-01"));
  const get = reader(ledger);
  const path = "/statement?book=Main&account=Wallet";
  const balances = (page) => page.rows("Statement").flatMap((cells) => (cells[0] ? [Number(cells.at(-1))] : []));
  const upTo = (length) => [100, 98, 128, ...Array.from({ length: length + 1 }, (_, index) => 120 + index)];

  const down = await turn(get, path, "Older", balances, atMost(1, topUp));
  expect(rowsIn(down).reverse()).toEqual(upTo(count));
  const up = await turn(get, `${path}&order=oldest`, "Next", balances, atMost(1, topUp));
  expect(rowsIn(up)).toEqual(upTo(count + 2));
  const back = await turn(get, up.at(-1).page.link("Previous"), "Previous", balances);
  expect([...rowsIn(back), ...up.at(-1).rows]).toEqual(upTo(count + 2));
  if (down.length > 1) {
    const newer = await turn(get, down.at(-1).page.link("Newer"), "Newer", balances);
    expect([...rowsIn(newer.reverse()), ...down.at(-1).rows].reverse()).toEqual(upTo(count + 2));
  }
  expect((await get(`${path}&format=csv`)).csv().flatMap((row) => (row.Date ? [+row.Balance] : []))).toEqual(
    upTo(count + 2),
  );
});

test.each([
  ["/entries?book=Main", "Entries", "commit"],
  ["/lines?book=Main&account=Income", "Lines", "commit"],
  ["/holds?book=Main", "Holds", "hold"],
])("%s shows each once, down and back up", async (path, caption, write) => {
  const ledger = await open();
  const memos = [];
  const add = () => move(ledger.book, 1, { memo: memos[memos.push(`No. ${memos.length}`) - 1] })[write]();
  await move(ledger.book, 1, { to: "Other" }).commit();
  await times(230, add);
  const get = reader(ledger);
  const rowsOf = (page) => page.rows(caption).flatMap((cells) => cells.filter((cell) => cell.startsWith("No. ")));
  const down = await turn(get, path, "Older", rowsOf, add);
  expect([down.length > 2, rowsIn(down)]).toEqual([true, memos.slice(0, 230).reverse()]);
  const up = await turn(get, down.at(-1).page.link("Newer"), "Newer", rowsOf, atMost(1, add));
  expect([...rowsIn(up.reverse()), ...down.at(-1).rows]).toEqual(memos.toReversed());
});
