import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { parse } from "csv-parse/sync";
import { mongo } from "mongoose";
import { defineLedger } from "typed-ledger";
import { expect, onTestFinished, test } from "vitest";
import { run, runJson, spawn } from "../support/command.js";
import { connect, freshUri, move, open, ownServer, times, SERVERS } from "../support/ledger.js";
import { startPeer } from "../support/peer.js";
import { hledger, installed } from "../support/programs.js";
import { readBook, REAL_BOOKS, replay } from "../support/real-books.js";

const guarded = ownServer(1, true);

const hledgerBalances = (journal) => hledger(journal, "balance", "--flat", "-E", "-N", "--layout=bare");

async function shop() {
  const ledger = await open({ amounts: "string", currencies: { USD: 2, JPY: 0 } });
  for (const [date, memo, from, to, amount, currency] of [
    ["2026-01-01", "Opening balance", "Assets:Bank", "Equity", "2500", "USD"],
    ["2026-01-15", "Invoice 1", "Assets:Bank", "Income:Sales", "1200.50", "USD"],
    ["2026-01-31T23:59:59.999Z", "Rent", "Expenses:Rent", "Assets:Bank", "900", "USD"],
    ["2026-02-01", "Invoice 2", "Assets:現金", "Income:Sales", "30000", "JPY"],
  ]) {
    await move(ledger.book, amount, { date, memo, from, to, currency }).commit();
  }
  return ledger;
}

test("the output in the docs is what the command prints", async () => {
  const { uri } = await shop();
  const comparable = (text) => text.replace(/[0-9a-f]{24}/g, "id").trimEnd();
  const samples = [
    ...readFileSync("docs/command.md", "utf8").matchAll(/```console\n\$ npx typed-ledger (.*)\n([^`]*)```/g),
  ];
  expect(samples).toHaveLength(3);
  for (const [, args, stdout] of samples) {
    const result = await run(uri, ...args.split(" "));
    expect({ ...result, stdout: comparable(result.stdout) }).toEqual({
      status: 0,
      stdout: comparable(stdout),
      stderr: "",
    });
  }
});

test("JSON gives exact text, for whole UTC days", async () => {
  const { uri, connection } = await shop();
  expect(await runJson(uri, "balance", "Assets", "--book", "Main", "--depth", "1", "--to", "2026-01-31")).toEqual([
    { account: "Assets", currency: "USD", balance: "-2800.5" },
  ]);
  expect(await runJson(uri, "statement", "Assets", "--book", "Main", "--from", "2026-01-31")).toMatchObject([
    { currency: "JPY", opening: "0", closing: "-30000" },
    { currency: "USD", opening: "-3700.5", lines: [{ memo: "Rent", credit: "900" }], closing: "-2800.5" },
  ]);
  await move(
    new (defineLedger({ connection, prefix: "wei", amounts: "string", currencies: { ETH: 18 } }).Book)("Main"),
    "1.000000000000000001",
    { currency: "ETH" },
  ).commit();
  expect(await runJson(uri, "balance", "Income", "--book", "Main", "--prefix", "wei")).toMatchObject([
    { balance: "1.000000000000000001" },
  ]);
  await move(new (defineLedger({ connection }).Book)("Doubles"), 0.1 + 0.2).commit();
  expect(await runJson(uri, "balance", "Income", "--book", "Doubles")).toEqual([
    { account: "Income", currency: null, balance: "0.3" },
  ]);
  expect(await runJson(uri, "books")).toMatchObject([
    { book: "Doubles" },
    { book: "Main", entries: 4, first: "2026-01-01T00:00:00.000Z" },
  ]);
});

test("a read-only user can audit an untouched Medici database, and only rebuild writes", async () => {
  const uri = freshUri(guarded.uri.replace("//", "//root:root@"));
  const medici = await startPeer("medici", uri);
  const entry = {
    lines: [
      ["debit", "Assets", 0.1 + 0.2],
      ["credit", "Income", 0.1],
      ["credit", "Income", 0.2],
    ],
  };
  const [first, second] = await times(150, (index) => medici.call("commit", index < 149 ? "Main" : "Other", entry));
  await medici.call("void", "Main", first._id);
  const { db } = await connect(uri);
  await db.client
    .db("admin")
    .command({ createUser: "reader", pwd: "hunter2", roles: [{ role: "read", db: db.databaseName }] });
  const reader = uri.replace("root:root", "reader:hunter2");
  const state = async () => [
    (await db.command({ dbHash: 1 })).md5,
    (await db.stats()).indexes,
    (await db.stats()).collections,
  ];
  const before = await state();
  for (const address of [reader, uri]) {
    for (const args of [
      ["books"],
      ["dump", "--book", "Main"],
      ["verify"],
      ["balance", "--book", "Main"],
      ["statement", "Income", "--book", "Main"],
      ["export", "--format", "csv", "--book", "Main"],
    ]) {
      expect(await run(address, ...args)).toMatchObject({ status: 0, stderr: "" });
    }
  }
  expect(await run(reader, "rebuild", "--book", "Main")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("readWrite"),
  });
  // The library, too, reads quietly as such a user.
  const { book } = await open({}, { uri: reader });
  for (let turn = 0; turn < 3; turn++) expect((await book.balance({ account: "Income" })).balance).toBe(44.4);
  expect(await state()).toEqual(before);

  expect((await run(uri, "rebuild", "--book", "Main")).stdout).toMatch(/^Rebuilt the totals of "Main" from 450 lines/);
  await db.collection("medici_journals").deleteOne({ _id: second._id });
  const { status, stdout } = await run(reader, "verify");
  expect([status, stdout]).toEqual([
    1,
    expect.stringMatching(new RegExp(`orphan-lines \\(1\\)\n  Journal ${second._id}.*\n  To fix: [^]*1 problem found`)),
  ]);
  const kinds = (await runJson(reader, "verify")).flatMap(({ problems }) => problems.map(({ kind }) => kind));
  expect(await run(reader, "verify", "--except", kinds.join(","))).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(`Left out: ${kinds[0]}`),
  });
  expect(await runJson(reader, "verify")).toMatchObject([
    { book: "Main", ok: false, problems: [{ journal: String(second._id) }] },
    { book: "Other", ok: true },
  ]);
  const wrong = await run(reader.replace("hunter2", "hunter3"), "books");
  expect([wrong.status, wrong.stderr]).toEqual([2, expect.stringMatching(/^(?!.*hunter).*Authentication failed/)]);
});

test("on a standalone server it verifies, and rebuild says why there are no totals", async () => {
  const { uri, book } = await open({}, { server: SERVERS.standalone });
  await move(book).commit();
  expect(await run(uri, "verify")).toMatchObject({ status: 0, stderr: "" });
  expect((await run(uri, "rebuild", "--book", "Main")).stdout).toContain("rs.initiate()");
});

test("bad usage exits with 2, and says what to do", async () => {
  const { uri } = await shop();
  for (const [args, text] of [
    ["balance --book Mian", 'no book "Mian". The books are "Main".'],
    ["balance", "--book"],
    ["balance Asets --book Main", '"Asets"'],
    ["balance --book Main --currency EUR", '"JPY", "USD"'],
    ["balance --book Main --from 2026-02-30", '"2026-02-30"'],
    ["balance --book Main --depth 0", "--depth"],
    ["verify --to 2026-01-01", "does not take --to"],
    ["verify --except unbalancd", "did you mean unbalanced"],
    ["verify --prefix other", "no books in other_transactions"],
    ["export --book Main --format xml", '"xml"'],
    ["statement --book Main", "needs an account"],
    ["blance", '"blance" is no command'],
    ["books --bogus", "--bogus"],
  ]) {
    expect(await run(uri, ...args.split(" "))).toEqual({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining(text),
    });
  }
  expect((await run("", "books")).stderr).toContain("MONGODB_URI");
  expect((await run("", "--help")).stdout).toContain("Usage:");
  expect((await run("", "--version")).stdout).toBe(`${JSON.parse(readFileSync("package.json")).version}\n`);
});

test("a server that never answers is reported, and no password is ever printed", async () => {
  const silent = createServer(() => undefined).listen(0, "127.0.0.1");
  onTestFinished(() => void silent.close());
  await new Promise((resolve) => silent.once("listening", resolve));
  const host = `127.0.0.1:${silent.address().port}`;
  const results = await Promise.all([
    ...["s3cret", "s3@cret", "s3/cret", "s3%zzcret"].map((password) =>
      run("", "books", "--uri", `mongodb://user:${password}@${host}/db`),
    ),
    run("", "books", `mongodb://user:s3cret@${host}/db`),
    run("", "books", `mongodb://user:s3cret${"x".repeat(300)}@${host}/db`),
    run("", "books", "--uri", `user:s3cret@${host}`),
  ]);
  expect(results[0].stderr).toContain(`Could not connect to ${host}`);
  for (const { status, stdout, stderr } of results)
    expect([status, stdout + stderr]).toEqual([2, expect.not.stringMatching(/s3|cret/)]);
});

test("piping into head ends quietly", async () => {
  const { uri, book } = await open();
  await times(3000, () => move(book).commit());
  const script = `set -o pipefail; "${process.execPath}" dist/cli.js export --format jsonl --book Main | head -n 1`;
  expect(await spawn("bash", ["-c", script], { MONGODB_URI: uri })).toEqual({
    status: 0,
    stdout: expect.stringMatching(/^\{.*\}\n$/),
    stderr: "",
  });
});

test("a terminal gets colour and a progress bar, unless NO_COLOR is set", async ({ skip }) => {
  skip(!installed("script"), "util-linux's script is not installed");
  const { uri } = await shop();
  const onTerminal = async (env) =>
    (
      await spawn("script", ["-qec", `"${process.execPath}" dist/cli.js verify`, "/dev/null"], {
        MONGODB_URI: uri,
        ...env,
      })
    ).stdout;
  expect(await onTerminal()).toContain("\x1b[32mNo problems found.");
  const plain = await onTerminal({ NO_COLOR: "1" });
  expect([plain.includes("█ 100%"), /\[\d+m/.test(plain)]).toEqual([true, false]);
});

const HOSTILE = [
  "a\n    Assets:Stolen  5",
  "a  b",
  "a b",
  "a%20 b",
  "a\tb",
  "a\u00a0b",
  " a",
  "a ",
  "(a)",
  "[a]",
  "*a",
  "a ; b",
  "=1+1",
  " @SUM(1)",
  "x;=1",
  'q"q',
  "\x1b[31mred",
  "\x9b31m",
  "\u202eabc",
  "現金",
  "حساب",
];

async function hostile() {
  const ledger = await open({ transaction: { note: String, big: BigInt }, journal: { invoice: String } });
  for (const [index, text] of HOSTILE.entries())
    await move(ledger.book, index + 1, { to: text, memo: text, note: text, date: index, big: 2n ** 60n + 1n })
      .set({ invoice: text })
      .commit();
  await ledger.book.rebuild();
  return ledger;
}

test("users' text cannot restyle the terminal or become a formula, and JSON Lines keeps every field", async () => {
  const { uri, lines, journals } = await hostile();
  const outputs = await Promise.all(
    [
      "balance",
      "balance --json",
      "statement Assets",
      "export --format csv",
      "export --format jsonl",
      "export --format hledger",
    ].map((args) => run(uri, ...args.split(" "), "--book", "Main")),
  );
  for (const { status, stdout } of outputs)
    expect([status, /(?![\r\n])[\p{Cc}\u202e]/u.test(stdout)]).toEqual([0, false]);
  expect(outputs[2].stdout.trimEnd().split("\n")).toHaveLength(HOSTILE.length + 6);

  const [csv, jsonl] = [outputs[3].stdout, outputs[4].stdout];
  const rows = parse(csv, { bom: true, columns: true });
  expect([csv[0], rows.length]).toEqual(["\ufeff", 2 * HOSTILE.length]);
  expect(rows.map((row) => row.memo)).toEqual(
    expect.arrayContaining([HOSTILE[0], "'=1+1", "' @SUM(1)", "x;'=1", 'q"q', "現金", "حساب"]),
  );
  expect(rows[1]).toMatchObject({ datetime_utc: "1970-01-01 00:00:00", debit: "0", credit: "1", voided: "FALSE" });

  const exported = jsonl
    .trimEnd()
    .split("\n")
    .map((line) => mongo.BSON.EJSON.parse(line, { useBigInt64: true }));
  expect(exported.map((entry) => entry.journal)).toEqual(await journals.find().toArray());
  expect(exported.flatMap((entry) => entry.lines)).toEqual(
    await lines.find({}, { projection: { _seq: 0 }, useBigInt64: true }).toArray(),
  );
});

test("hledger reads awkward names and inexact doubles, and gets the same balances", async ({ skip }) => {
  skip(!installed("hledger"), "hledger is not installed");
  const { uri, book } = await hostile();
  await book
    .entry("Doubles")
    .debit("Assets:Cash", 0.1 + 0.2)
    .credit("(a)", 0.1)
    .credit("a  b", 0.2)
    .commit();
  const balances = hledgerBalances((await run(uri, "export", "--format", "hledger", "--book", "Main")).stdout);
  const { rows } = await book.trialBalance();
  expect(
    new Map(balances.map(({ account, balance }) => [decodeURIComponent(account), -Number(Number(balance).toFixed(8))])),
  ).toEqual(new Map(rows.map(({ account, balance }) => [account, balance])));
});

test.for(REAL_BOOKS)("hledger reads the export of %s, and gets the same balances", async (name, context) => {
  context.skip(!installed("hledger"), "hledger is not installed");
  const { entries } = readBook(name, context);
  const { uri, book } = await open({ amounts: "string", currencies: { USD: 2 } }, { book: { maxAccountPath: 4 } });
  await replay(book, entries, true);
  const balances = hledgerBalances((await run(uri, "export", "--format", "hledger", "--book", "Main")).stdout);
  const { rows } = await book.trialBalance({ currency: "USD" });
  expect(new Map(balances.map(({ account, balance }) => [account, 0 - Number(balance)]))).toEqual(
    new Map(rows.map(({ account, balance }) => [account, Number(balance)])),
  );
});
