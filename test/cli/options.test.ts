// The command with an app's ledger, in a time zone, grouping, and exporting beside voids and refunds.
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { run, runJson } from "../support/command.js";
import { move, open } from "../support/ledger.js";
import { hledger, writeFiles } from "../support/programs.js";

const DEFINITION = `{
  transaction: { customer: { type: mongoose.Schema.Types.ObjectId, ref: "Customer" } },
  timeZone: "Asia/Tokyo",
  accounts: { "Assets:Cash": { type: "asset" }, Income: { type: "income", min: 0 } },
}`;
const CUSTOMER = 'mongoose.model("Customer", new mongoose.Schema({ name: String }));';
writeFiles(".tmp/ledgers", {
  "app.mjs": `import mongoose from "mongoose"; import { defineLedger } from "../../dist/index.js"; ${CUSTOMER} export default defineLedger(${DEFINITION});`,
  "app.cjs": `const mongoose = require("mongoose"); ${CUSTOMER} exports.ledger = require("../../dist/index.cjs").defineLedger(${DEFINITION});`,
  "none.mjs": "export default {};",
});
const main = ["--book", "Main"];

async function shop() {
  const ledger = await open({ transaction: { customer: "ObjectId" } });
  const { insertedId: customer } = await ledger.db.collection("customers").insertOne({ name: "Harbour Café" });
  await move(ledger.book, 12.5, { date: "2026-01-31T20:00Z", customer, channel: "web" }).commit();
  await move(ledger.book, 30, { date: "2026-01-10T00:00Z", channel: "pos" }).commit();
  return ledger;
}

test("--by and --every group a balance, in the time zone given", { tags: "long" }, async () => {
  const { uri } = await shop();
  const grouped = async (...args) =>
    (await runJson(uri, "balance", "Income", ...main, ...args)).map(({ key, period, balance }) => [
      key,
      period,
      balance,
    ]);
  expect(await grouped("--every", "month")).toEqual([[{}, "2026-01", "42.5"]]);
  expect(await grouped("--by", "channel", "--every", "month", "--time-zone", "Asia/Tokyo")).toEqual([
    [{ channel: "pos" }, "2026-01", "30"],
    [{ channel: "web" }, "2026-02", "12.5"],
  ]);
  for (const [option, value] of [
    ["--by", "chanel"],
    ["--every", "fortnight"],
    ["--time-zone", "Mars/Base"],
    ["--ledger", ".tmp/ledgers/none.mjs"],
  ])
    expect(await run(uri, "balance", ...main, option, value)).toEqual({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining(value),
    });
});

test.each(["app.mjs", "app.cjs"])("--ledger %s gives it the time zone, the refs and the chart", async (file) => {
  const { uri, book } = await shop();
  const withLedger = (...args) => run(uri, ...args, ...main, "--ledger", `.tmp/ledgers/${file}`);
  expect((await withLedger("balance", "Income", "--by", "customer", "--from", "2026-02")).stdout).toMatch(
    /Harbour Café +0(\.00)? +12\.50? +12\.50? +1\n/,
  );
  const journal = (await withLedger("export", "--format", "hledger")).stdout;
  expect(journal).toMatch(/account Income {2}; type: Revenue[^]*\n2026-02-01 /);
  if (hledger.isInstalled)
    expect(hledger(journal, "balance", "type:R")[0]).toEqual({ account: "Income", balance: "-42.5" });
  await move(book, 100, { from: "Income", to: "Assets:Cash" }).commit();
  expect(await withLedger("verify")).toMatchObject({ status: 1, stdout: expect.stringContaining("limit-exceeded") });
});

test(
  "an export marks both halves of a void, names what a refund gives back, and can leave voids out",
  { tags: "long" },
  async () => {
    const { uri, book } = await open();
    const [sale, mistake] = [await move(book, 12.5).commit(), await move(book, 100).commit()];
    await mistake.void();
    await book.refund(sale._id, { amount: 2.25 });
    const exported = async (format, ...args) => (await run(uri, "export", ...main, "--format", format, ...args)).stdout;
    const income = (text, delimiter) =>
      parse(text, { bom: true, columns: true, delimiter }).filter(({ account }) => account === "Income");
    expect(
      income(await exported("csv")).map(({ credit, debit, voided, reverses, refunds }) => [
        credit - debit,
        voided,
        reverses,
        refunds,
      ]),
    ).toEqual([
      [12.5, "FALSE", "", ""],
      [100, "TRUE", "", ""],
      [-100, "TRUE", String(mistake._id), ""],
      [-2.25, "FALSE", "", String(sale._id)],
    ]);
    const european = income(await exported("csv", "--exclude-voided", "--separator", ";", "--decimal-comma"), ";");
    expect(european.map(({ credit, debit }) => `${credit} ${debit}`)).toEqual(["12,5 0", "0 2,25"]);
    const journal = await exported("hledger");
    expect(journal).toContain(`; voided:, reverses:${mistake._id}`);
    if (hledger.isInstalled) expect(hledger(journal, "balance", "Income", "not:tag:voided")[0].balance).toBe("-10.25");
  },
);

test("accounts that look alike are shown with their difference", { tags: "long" }, async () => {
  const { uri, book } = await open();
  for (const to of ["Café x", "Cafe\u0301 x", "Café\u00a0x", "Café x "]) await move(book, 1, { to }).commit();
  const { stdout } = await run(uri, "balance", ...main);
  const shown = stdout
    .split("\n")
    .filter((line) => line.includes("Caf"))
    .map((line) => line.normalize("NFKC").replace(/\s+/g, " "));
  expect(new Set(shown).size).toBe(4);
  expect(await run(uri, "verify")).toMatchObject({ status: 1, stdout: expect.stringContaining("lookalike-accounts") });
});
