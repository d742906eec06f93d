import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, test } from "vitest";
import { run, runJson, spawn as runToEnd } from "../support/command.js";
import { connect, fill, freshUri, move, open, ownServer, SERVERS } from "../support/ledger.js";
import { writeFiles } from "../support/programs.js";
import { reader } from "../support/viewer.js";

const guarded = ownServer(1, true);
const failedIn = ({ checks }) => checks.filter(({ ok }) => !ok).map(({ check }) => check);
const stateOf = async (db) => [(await db.command({ dbHash: 1 })).collections, (await db.stats()).indexes];

/** Runs the doctor with a fault in its driver, which makes a sound server look like one that is not. */
async function withFault(name, uri, code, ...args) {
  const file = `./.tmp/faults/${name}.mjs`;
  writeFiles(".", {
    [file]: `import mongoose from "mongoose"; const { Collection, ClientSession, ChangeStream, Db } = mongoose.mongo;
    const wrap = ({ prototype }, name, make) => { const real = prototype[name]; prototype[name] = function (...args) { return make.call(this, () => real.apply(this, args), ...args); }; };
    ${code}`,
  });
  const { status, stdout } = await runToEnd(
    process.execPath,
    ["--import", file, "dist/cli.js", "doctor", "--json", ...args],
    { MONGODB_URI: uri },
  );
  expect(status).toBe(1);
  return Object.fromEntries(
    JSON.parse(stdout)
      .checks.filter(({ ok }) => !ok)
      .map(({ check, detail }) => [check, detail]),
  );
}

test("on a sound server every check passes, and --write leaves the database as it was", async () => {
  const ledger = await open();
  await fill(ledger, 20);
  await move(ledger.book).commit();
  await ledger.db.collection("typed_ledger_doctor_notes").insertOne({});
  const before = await stateOf(ledger.db);
  expect(await run(ledger.uri, "doctor")).toEqual({
    status: 0,
    stdout: expect.stringMatching(/totals of "Main": The totals lag by 2 lines[^]*Every check passed/),
    stderr: "",
  });
  const { status, stdout, stderr } = await run(ledger.uri, "doctor", "--write", "--json");
  const report = JSON.parse(stdout);
  expect([status, stderr, failedIn(report), report.checks.slice(-6).map(({ check }) => check)]).toEqual([
    0,
    "",
    [],
    ["atomicity", "race", "key", "closing", "watch", "edit"],
  ]);
  expect(await stateOf(ledger.db)).toEqual(before);
});

test.for([
  ["SIGINT", "own collections"],
  ["SIGTERM", "atomicity"],
  ["SIGINT", "watch"],
  ["a closed pipe", "race"],
])("after %s, past the check %s, its collections are gone", async ([how, check]) => {
  const ledger = await open();
  await fill(ledger, 2);
  const before = await stateOf(ledger.db);
  const child = spawn(process.execPath, ["dist/cli.js", "doctor", "--write", "--uri", ledger.uri]);
  const exited = once(child, "exit");
  child.stdout.on("data", (text) => {
    if (!String(text).includes(` ${check}:`)) return;
    if (how.startsWith("SIG")) child.kill(how);
    else child.stdout.destroy();
  });
  expect([await exited, await stateOf(ledger.db)]).toEqual([[2, null], before]);
});

test("a standalone server fails the topology and the guarantees, each with a cure", async () => {
  const { uri } = await open({}, { server: SERVERS.standalone });
  const { status, stdout } = await run(uri, "doctor", "--write");
  expect([status, stdout]).toEqual([1, expect.stringMatching(/FAILED {2}topology.*\n +To fix: .*rs\.initiate/)]);
  expect([...stdout.matchAll(/FAILED {2}(\w+)/g)].map(([, check]) => check)).toEqual([
    "topology",
    "atomicity",
    "race",
    "key",
    "closing",
    "watch",
    "edit",
  ]);
});

test("a user's missing privileges fail the checks that need them", async () => {
  const ledger = await open({}, { uri: freshUri(guarded.uri.replace("//", "//root:root@")) });
  await fill(ledger, 2);
  const admin = ledger.db.client.db("admin");
  const failedAs = async (user, actions, collections = "") => {
    const db = ledger.db.databaseName;
    const privileges = [collections].flat().map((collection) => ({ resource: { db, collection }, actions }));
    await admin.command({ createRole: user, privileges, roles: [] });
    await admin.command({ createUser: user, pwd: "hunter2", roles: [user] });
    return failedIn(
      await runJson(
        ledger.uri.replace("root:root", `${user}:hunter2`),
        "doctor",
        ...(["reader", "keeper"].includes(user) ? ["--write"] : []),
      ),
    );
  };
  expect(await failedAs("reader", ["find", "listIndexes", "listCollections", "changeStream"])).toEqual([
    "privileges",
    "own collections",
  ]);
  expect(await failedAs("blind", ["find", "insert", "update", "remove", "listIndexes"])).toEqual(["edits"]);
  const writing = [
    "find",
    "insert",
    "update",
    "remove",
    "listIndexes",
    "changeStream",
    "createCollection",
    "createIndex",
  ];
  const before = await stateOf(ledger.db);
  expect([await failedAs("keeper", writing), await stateOf(ledger.db)]).toEqual([["own collections"], before]);
  const withoutHolds = ["transactions", "journals", "locks", "keys", "totals"].map((name) => `medici_${name}`);
  expect(await failedAs("narrow", writing, withoutHolds)).toEqual(["privileges"]);
  expect(await failedAs("stranger", ["find"], "other")).toEqual(["privileges", "indexes", "edits", "books"]);
});

test("a user who has only Medici's collections can verify and read a book, in the CLI and in the viewer", async () => {
  const ledger = await open({}, { uri: freshUri(guarded.uri.replace("//", "//root:root@")) });
  await fill(ledger, 2);
  const privileges = ["transactions", "journals", "locks", "balances"].map((name) => ({
    resource: { db: ledger.db.databaseName, collection: `medici_${name}` },
    actions: ["find", "listIndexes"],
  }));
  const admin = ledger.db.client.db("admin");
  await admin.command({ createRole: "medici", privileges, roles: [] });
  await admin.command({ createUser: "medici", pwd: "hunter2", roles: ["medici"] });
  const uri = ledger.uri.replace("root:root", "medici:hunter2");
  for (const command of ["verify", "balance", "trial-balance"])
    expect((await run(uri, command, "--book", "Main")).status, command).toBe(0);
  const get = reader(await open({}, { uri }));
  expect((await get("/verify?book=Main&run=1")).text).toContain("No problems found");
  for (const path of ["/accounts?", "/search?q=Income", "/statement?account=Income"])
    expect((await get(`${path}&book=Main`)).status, path).toBe(200);
});

test("a large book without indexes or totals fails those checks, and their cure works", async () => {
  const uri = freshUri();
  const { db } = await connect(uri);
  const line = { book: "Main", accounts: "Cash", account_path: ["Cash"], debit: 0, credit: 0, datetime: new Date(0) };
  await db.collection("medici_transactions").insertMany(Array.from({ length: 100_001 }, () => ({ ...line })));
  expect(failedIn(await runJson(uri, "doctor"))).toEqual(["indexes", 'totals of "Main"']);
  await run(uri, "rebuild", "--book", "Main");
  expect(failedIn(await runJson(uri, "doctor"))).toEqual([]);
});

test("missing indexes on holds fail without the app's ledger, and their cure works", async () => {
  const { book, db, uri } = await open();
  await move(book).commit();
  await move(book).hold();
  await run(uri, "rebuild", "--book", "Main");
  await db.collection("medici_holds").dropIndexes();
  expect(failedIn(await runJson(uri, "doctor"))).toEqual(["indexes"]);
  await run(uri, "rebuild", "--book", "Main");
  expect(failedIn(await runJson(uri, "doctor"))).toEqual([]);
});

test("a reader that leaves early does not make it succeed", async () => {
  const { uri } = await open({}, { server: SERVERS.standalone });
  const child = spawn(process.execPath, ["dist/cli.js", "doctor", "--uri", uri]);
  child.stdout.destroy();
  expect(await once(child, "exit")).toEqual([2, null]);
});

test("on a server whose writes always conflict, the checks run out of time, and their collections are gone", async () => {
  const { db, uri } = await open();
  const before = await stateOf(db);
  // The limit is shortened, so that the test need not wait for it.
  const code = `
    const { setTimeout: real } = globalThis;
    globalThis.setTimeout = (work, ms, ...rest) => real(work, ms === 48_000 ? 10_000 : ms, ...rest);
    wrap(ClientSession, "commitTransaction", async () => {
      throw new mongoose.mongo.MongoServerError({ code: 112, errorLabels: ["TransientTransactionError"] });
    });`;
  const failed = await withFault("conflicts", uri, code, "--write");
  expect(failed).toMatchObject({ atomicity: expect.stringContaining("ran out of time"), edit: failed.atomicity });
  expect(await stateOf(db)).toEqual(before);
});

test("an old server fails", async () => {
  const old = `wrap(Db, "command", async (real, command) => ({ ...(await real()), ...(command.hello && { maxWireVersion: 9 }) }));`;
  expect(await withFault("old", (await open()).uri, old)).toEqual({ server: expect.stringContaining("too old") });
});

test("a server whose transactions do nothing fails the proofs of atomicity and of the race", async () => {
  const code = `for (const name of ["startTransaction", "commitTransaction", "abortTransaction"]) wrap(ClientSession, name, async () => {});`;
  expect(await withFault("transactions", (await open()).uri, code, "--write")).toMatchObject({
    atomicity: expect.stringContaining("A write that failed left"),
    race: expect.stringContaining("A wallet with 1 paid"),
  });
});

test("a server that loses keys, closings and the events of change streams fails those proofs", async () => {
  const code = `
    wrap(Collection, "insertMany", function (real) { return this.collectionName.endsWith("_keys") ? Promise.resolve() : real(); });
    wrap(Db, "command", (real, { ops = [] }) => {
      for (const { document } of ops) if (document?.content) document._id += Math.random();
      return real();
    });
    wrap(ChangeStream, "tryNext", async (real) => {
      for (;;) {
        const event = await real();
        const isLost = event?.fullDocument?.book === "Watch" || String(event?.paths) === "credit";
        if (!isLost) return event;
      }
    });
    wrap(Collection, "findOne", function (real, filter) { if (/_closings$/.test(this.collectionName) && filter._id.$gte) filter.lost = true; return real(); });`;
  expect(await withFault("losses", (await open()).uri, code, "--write")).toEqual({
    key: "One key stored 3 entries.",
    closing: "A closed period took an entry.",
    watch: "A new entry was not delivered.",
    edit: "An edit by hand did not show within 15 s.",
  });
});
