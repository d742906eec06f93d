// The formats of an export, on stored entries. `test/cli` and `test/viewer` try them as users get them.
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { Csv, csvFormat, exported, jsonl, openStore, plainView, Scope, stateOf } from "../../src/internal.js";
import { move, open } from "../support/ledger.js";

async function exportOf(formatFor) {
  const ledger = await open();
  const { book } = ledger;
  await move(book, 30, { date: "2026-01-20", memo: "=1+1" }).commit();
  await move(book, 12.5, { date: "2026-01-10", memo: "Sale" }).commit();
  const { layout } = stateOf(ledger);
  const selection = { book, where: [] };
  const format = formatFor(layout, new Scope(layout.calendar.zone, selection));
  let text = "";
  for await (const [piece] of exported(plainView(await openStore(layout), {}), selection, format)) text += piece;
  return text;
}

test("a CSV has a row for each line, oldest first, in which a memo cannot become a formula", async () => {
  const text = await exportOf((layout, scope) => csvFormat(new Csv(";", true), layout, scope));
  const [, ...rows] = parse(text, { bom: true, delimiter: ";" });
  const [sale, formula] = [
    ["Sale", "12,5"],
    ["'=1+1", "30"],
  ].map((cells) => expect.arrayContaining(cells));
  expect(rows).toEqual([sale, sale, formula, formula]);
});

test("JSON Lines has each entry whole, with its memo as it is", async () => {
  const entries = (await exportOf(() => jsonl)).trim().split("\n").map(JSON.parse);
  expect(entries).toMatchObject([
    { journal: { memo: "Sale" }, lines: [{ debit: 12.5 }, { credit: 12.5 }] },
    { journal: { memo: "=1+1" }, lines: [{ debit: 30 }, { credit: 30 }] },
  ]);
});
