// `dump` and `restore`. The model test also takes each of its books through them.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { mongo } from "mongoose";
import { isRepeat } from "typed-ledger";
import { describe, expect, test } from "vitest";
import * as format3 from "../compatibility/format-3.js";
import { run } from "../support/command.js";
import * as support from "../support/ledger.js";
import { bytesOf, dumped, fileWith, moveBook } from "../support/moving.js";
import { startPeer } from "../support/peer.js";
import { readBook, REAL_BOOKS, replay } from "../support/real-books.js";

const { errorOf, eventually, failCommand, move, open, quietServer, SEED, SERVERS, times } = support;
const server = quietServer();
const FROZEN = "test/compatibility/dump-1.jsonl";
const NOTHING = { transactions: [], journals: [], holds: [], keys: [], terms: [], closings: [] };
const restore = ({ uri }, text, ...options) => run(uri, "restore", fileWith(text), ...options);

/** Lines of a dump, with the last line that belongs to them. */
function sealed(lines) {
  const counts = { lines: 0, journals: 0, holds: 0, keys: 0, terms: 0, closings: 0 };
  for (const line of lines.slice(1)) counts[Object.keys(JSON.parse(line))[0]]++;
  const text = `${lines.join("\n")}\n`;
  return `${text}${JSON.stringify({ counts, sha256: createHash("sha256").update(text).digest("hex") })}\n`;
}

test("the frozen dump is restored, answers as its book did, and is dumped again as it was", async () => {
  const text = readFileSync(FROZEN, "utf8");
  expect(sealed(text.trim().split("\n").slice(0, -1))).toBe(text);
  const ledger = await open(format3.definition);
  const { status, stdout } = await restore(ledger, `\uFEFF${text.replaceAll("\n", "\r\n\r\n").trim()}`);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/^Restored \d+ documents of book "Main"[^]*No problems/)]);
  const { answers } = JSON.parse(readFileSync("test/compatibility/format-3.json", "utf8"));
  expect(await format3.answers(ledger)).toEqual(answers);
  for (const keyed of Object.values(format3.KEYED)) expect(isRepeat(await keyed(ledger))).toBe(true);
  expect(await ledger.totals.countDocuments({ _id: /^Total/ })).toBeGreaterThan(0);
  expect(await dumped(ledger.uri)).toBe(text);
});

test("a dump has nothing derived, and nothing of a book with a similar name", async () => {
  const ledger = await open({ accounts: { Income: { type: "income" }, "Assets:Cash": { type: "asset", min: 0 } } });
  for (const book of ["Main", 'Main"', "Main2", "Mai"].map((name) => new ledger.Book(name))) {
    await move(book).commit({ idempotencyKey: "a" });
    await move(book).hold();
    await book.setAccount("Assets:Cash", { max: 5 });
    await book.rebuild();
  }
  const holds = ledger.db.collection("medici_holds");
  await holds.updateMany({}, { $set: { tally: "a", talliedLines: [] } });
  await holds.insertOne({ book: "Main", status: "tally" });
  const text = await dumped(ledger.uri);
  const counts = { lines: 2, journals: 1, holds: 1, keys: 1, terms: 1, closings: 0 };
  expect([JSON.parse(text.trim().split("\n").at(-1)).counts, /_seq|tall/.test(text)]).toEqual([counts, false]);
  expect((await restore(ledger, text)).stdout).toContain("Restored 0 documents");
});

test.for(REAL_BOOKS)("the published book %s moves whole", async (name, context) => {
  const { entries, figures } = readBook(name, context);
  const [from, to] = await times(2, () => open({ amounts: "string" }, { book: { maxAccountPath: 4 } }));
  await replay(from.book, entries);
  await moveBook(from.uri, to.uri);
  expect(await bytesOf(to)).toEqual(await bytesOf(from));
  for (const { query } of figures)
    for (const read of ["trialBalance", "ledger"])
      expect(await to.book[read](query)).toEqual(await from.book[read](query));
});

test("a book that only Medici wrote moves from a standalone server", async () => {
  const [from, to] = [await open({}, { server: SERVERS.standalone }), await open()];
  const medici = await startPeer("medici", from.uri);
  const lines = [
    ["debit", "Assets", 0.1 + 0.2, { client: { id: 7 } }],
    ["credit", "Income", 0.1 + 0.2],
  ];
  const [first] = await times(5, () => medici.call("commit", "Main", { lines }));
  await medici.call("void", "Main", first._id);
  await moveBook(from.uri, to.uri);
  expect([await bytesOf(to), await to.book.ledger({})]).toEqual([await bytesOf(from), await from.book.ledger({})]);
});

test("any value that the driver can store comes back byte for byte", async () => {
  const { Binary, BSONRegExp, Code, Decimal128, Double, Long, MinKey, ObjectId, Timestamp, UUID } = mongo;
  const key = fc.oneof(
    { weight: 12, arbitrary: fc.string({ unit: "grapheme", maxLength: 3 }).filter((text) => !/[\0$]/.test(text)) },
    fc.constantFrom("7", "2", "$date", "$oid", "$numberInt", "__proto__", "_bsontype", "toJSON", "a.b"),
  );
  const single = fc.oneof(
    fc.string({ unit: "binary" }),
    fc.integer(),
    fc.double().map((number) => new Double(number)),
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map((number) => Long.fromBigInt(number)),
    fc.date({ noInvalidDate: true }),
    fc.tuple(fc.uint8Array(), fc.constantFrom(0, 4, 128)).map(([bytes, subtype]) => new Binary(bytes, subtype)),
    fc.constant(new Decimal128(Buffer.from(`${"00".repeat(15)}fc`, "hex"))),
    fc.constantFrom(
      null,
      true,
      new Double(5),
      new Double(-0),
      new Double(2 ** 40),
      Long.fromInt(5),
      "\r\n\u2028\uFEFF",
    ),
    fc.constantFrom(Decimal128.fromString("1.50"), Decimal128.fromString("-0E-8"), new ObjectId(), new UUID()),
    fc.constantFrom(new BSONRegExp("a", "xi"), new Timestamp({ t: 1, i: 2 }), new MinKey(), new Code("a")),
  );
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      single,
      fc.array(tie("value"), { maxLength: 3 }),
      fc.array(fc.tuple(key, tie("value")), { maxLength: 3 }).map((entries) => new Map(entries)),
    ),
  }));
  const values = [...fc.sample(value, { seed: SEED, numRuns: 400 }), "\0".repeat(15 * 2 ** 20)];
  const [from, to] = await times(2, () => open());
  await times(values.length, () => move(from.book).commit());
  const journals = await from.journals.find().toArray();
  await from.journals.deleteMany({});
  for (const [index, journal] of journals.entries())
    await from.journals.insertOne({ ...journal, extra: values[index] });
  await moveBook(from.uri, to.uri);
  const digestOf = async (ledger) =>
    (await bytesOf(ledger)).journals.map((text) =>
      text.length < 2000 ? text : createHash("sha256").update(text).digest("hex"),
    );
  expect(await digestOf(to)).toEqual(await digestOf(from));
});

describe("restore refuses, and stores nothing of,", () => {
  const text = readFileSync(FROZEN, "utf8");
  const lines = text.trim().split("\n");
  const without = (index) => `${lines.toSpliced(index, 1).join("\n")}\n`;

  test.each([
    ["an empty file", "", "is cut"],
    ["a file without its last line", without(-1), "is cut"],
    ["a file that ends within a line", text.slice(0, text.length >> 1), "is cut"],
    ["a file with a line left out", without(5), "cut or altered"],
    ["a file with another amount", text.replace('"200"', '"900"'), "cut or altered"],
    ["two dumps in one file", text + text, "after the end"],
    ["an export", '{"journal":{},"lines":[]}\n', "is no dump"],
    ["a dump in UTF-16", Buffer.from(`\uFEFF${text}`, "utf16le"), "in UTF-8"],
    ["a later format", text.replace('"version":1', '"version":2'), "needs a later release"],
    ["a line without end", `${lines[0]}\n${"x".repeat(30 * 2 ** 20)}`, "line 2 is longer than 24 MiB"],
    ["a document of another book", sealed([...lines.slice(0, -1), '{"holds":{"_id":1,"book":"B"}}']), "no document of"],
  ])("%s", async (_, content, reason) => {
    const ledger = await open();
    const { status, stderr } = await restore(ledger, content);
    expect([status, stderr, await bytesOf(ledger)]).toEqual([2, expect.stringContaining(reason), NOTHING]);
  });

  test("a book that has other documents, or whose ids another book has", async () => {
    const ledger = await open(format3.definition);
    await restore(ledger, text);
    await ledger.lines.deleteMany({ accounts: "Cash" });
    const expectRefused = async (reason) => {
      const before = await bytesOf(ledger);
      const { status, stderr } = await restore(ledger, text);
      expect([status, stderr, await bytesOf(ledger)]).toEqual([2, expect.stringMatching(reason), before]);
    };
    const keys = ledger.db.collection("medici_keys");
    await keys.insertOne({ _id: '["Main","newer"]' });
    await expectRefused(/has 1 document in medici_keys that the dump lacks. Nothing was stored/);
    await keys.deleteOne({ _id: '["Main","newer"]' });
    await ledger.db.collection("medici_terms").updateOne({}, { $set: { status: "open" } });
    await expectRefused(/Wallets:3.* in medici_terms differs/);
    await ledger.lines.updateMany({}, { $set: { book: "Renamed" } });
    await expectRefused(/in medici_transactions differs/);
  });
});

function start(uri, ...args) {
  return spawn(process.execPath, ["dist/cli.js", ...args, "--uri", uri]);
}

test("a restore that a unique index stops says so, and finishes once the index is gone", async () => {
  const from = await open();
  await times(2, () => move(from.book).commit());
  const text = await dumped(from.uri);
  const to = await open();
  await to.journals.createIndex({ memo: 1 }, { unique: true, name: "one_memo" });
  expect(await restore(to, text)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/only partly restored, because a unique index[^]*one_memo/),
  });
  await to.journals.dropIndex("one_memo");
  expect([(await restore(to, text)).status, await dumped(to.uri)]).toEqual([0, text]);
});

test("a restore that is killed at any point is finished by the next", async () => {
  const [from, to] = [await open(), await open({}, { server: server.uri })];
  await times(600, (index) => move(from.book).commit({ idempotencyKey: `key ${index}` }));
  const file = fileWith(await dumped(from.uri));
  const failCommands = ["insert", "createIndexes", "update", "commitTransaction"];
  const slow = { failCommands, appName: "typed-ledger", blockConnection: true, blockTimeMS: 150 };
  const off = await failCommand(to.connection, "alwaysOn", slow);
  for (const hasReached of [
    () => to.lines.countDocuments(),
    () => to.journals.countDocuments(),
    () => to.db.collection("medici_keys").countDocuments(),
    async () => (await to.lines.indexes()).length - 1,
    () => to.lines.countDocuments({ _seq: { $exists: true } }),
  ]) {
    const child = start(to.uri, "restore", file);
    const exited = once(child, "exit");
    await eventually(async () => expect(await hasReached()).toBeGreaterThan(0)).finally(() => child.kill("SIGKILL"));
    await exited;
  }
  await off();
  expect((await run(to.uri, "restore", file)).status).toBe(0);
  expect([await bytesOf(to), await to.book.balance({ account: "Income" })]).toEqual([
    await bytesOf(from),
    { balance: 600, notes: 600 },
  ]);
});

/** Dumps a book, and runs `meanwhile` once the dump has begun and is waiting for its reader. */
async function dumpedAround({ uri, book }, meanwhile) {
  await times(1500, () => move(book).commit());
  const child = start(uri, "dump", "--book", "Main");
  const closed = once(child, "close");
  await once(child.stdout, "readable");
  await meanwhile();
  const [stdout, stderr] = await Promise.all(
    [child.stdout, child.stderr].map((each) => each.setEncoding("utf8").toArray()),
  );
  return { status: (await closed)[0], stdout: stdout.join(""), stderr: stderr.join("") };
}

test("a dump is of one instant while others write", async () => {
  const [from, to] = await times(2, () => open());
  const { _id } = await move(from.book, 7, { date: 0 }).commit();
  const { stdout } = await dumpedAround(from, async () => {
    await from.book.void(_id, "Late", { idempotencyKey: "void" }, true);
    await move(from.book).hold();
  });
  expect([(await restore(to, stdout)).status, /Late|holds":\{/.test(stdout)]).toEqual([0, false]);
  expect(await to.book.balance({ account: "Income" })).toEqual({ balance: 1507, notes: 1501 });
});

test("a dump that cannot keep one instant fails, says why, and cannot be restored", async () => {
  const alone = await open({}, { server: SERVERS.standalone });
  const changed = await dumpedAround(alone, () => move(alone.book).commit());
  const ledger = await open({}, { server: server.uri });
  const tooOld = { failCommands: ["getMore"], appName: "typed-ledger", errorCode: 239 };
  const slow = await dumpedAround(ledger, () => failCommand(ledger.connection, { times: 1 }, tooOld));
  expect([changed, slow]).toMatchObject([
    { status: 2, stderr: expect.stringContaining("the book changed meanwhile") },
    { status: 2, stderr: expect.stringContaining("minSnapshotHistoryWindowInSeconds") },
  ]);
  expect((await restore(await open(), changed.stdout)).stderr).toContain("is cut");
});

test("the key of a commitAll over two books repeats once both are restored", async () => {
  const [from, to] = await times(2, () => open());
  const write = ({ Book, commitAll }) =>
    commitAll([move(new Book("Main")), move(new Book("Fees"))], { idempotencyKey: "both" });
  await write(from);
  const restoreOne = async (book) => {
    const { stdout, stderr } = await run(from.uri, "dump", "--book", book);
    expect([stderr, (await restore(to, stdout)).status]).toEqual([expect.stringMatching(/warning: 1 key .*"both"/), 0]);
  };
  await restoreOne("Main");
  expect([(await errorOf(write(to))).name, await to.stored()]).toEqual(["ConsistencyError", [1, 2]]);
  await restoreOne("Fees");
  expect(isRepeat(await write(to))).toBe(true);
});
