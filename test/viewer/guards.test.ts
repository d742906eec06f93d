// Who may see what, and what a request that goes wrong is told.
import { Schema } from "mongoose";
import { defineLedger } from "typed-ledger";
import { viewer } from "typed-ledger/viewer";
import { expect, test } from "vitest";
import { commandsOf, failCommand, move, open, quietServer, settled, times, warningsOf } from "../support/ledger.js";
import { csvAt, reader, serve } from "../support/viewer.js";

const server = quietServer();
const accounts = { "Assets:*": { type: "asset" }, Income: { type: "income" } };
const PAGES =
  "accounts entries holds watchlist trial-balance balance-sheet income-statement groups closings verify".split(" ");

async function start(options = {}) {
  const ledger = await open(
    { accounts, transaction: { level: Number } },
    { server: server.uri, connection: { monitorCommands: true, appName: "viewed" } },
  );
  const [own, secret] = [
    await move(ledger.book, 5).commit(),
    await move(new ledger.Book("Secret"), 7, { memo: "Hidden" }).commit(),
  ];
  const origin = await serve(viewer(ledger, { authorize: () => true, ...options }));
  const get = async (path, init) => {
    const response = await fetch(origin + path, init);
    return { status: response.status, text: await response.text(), headers: response.headers };
  };
  const pathsOf = (book, { _id }) => [
    ...PAGES.map((page) => `/${page}?book=${book}`),
    `/statement?book=${book}&account=Income`,
    `/entry?book=${book}&id=${_id}`,
    `/verify?book=${book}&run=1`,
    `/search?book=${book}&q=Income`,
    `/watchlist?book=${book}&list=past`,
    `/groups?book=${book}&by=level`,
  ];
  return { ...ledger, ledger, origin, get, pathsOf, own, secret };
}

test("authorize is required, and is asked for every request", async () => {
  const answers = { yes: async () => true, no: async () => false, broken: () => Promise.reject(new Error("s3cret")) };
  const { ledger, get } = await start({ authorize: ({ headers }) => answers[headers.answer]() });
  expect(() => viewer(ledger, {})).toThrow("authorize");
  expect(() => viewer(ledger, { authorize: () => true, book: ["Main"] })).toThrow('"book"');
  for (const path of ["/", "/style.css", "/accounts?book=Main&format=csv"]) {
    const responses = await Promise.all(Object.keys(answers).map((answer) => get(path, { headers: { answer } })));
    expect(responses.map(({ status }) => status)).toEqual([200, 403, 500]);
    expect(responses[2].text).not.toContain("s3cret");
  }
});

test("only true admits, and another truthy answer warns once", async () => {
  const answers = [[], { ok: false }, new Response("", { status: 401 }), "false", 1, undefined, true];
  const { get } = await start({ authorize: ({ headers }) => answers[headers.answer] });
  const statuses = [];
  const seen = await warningsOf(async () => {
    for (const answer of answers.keys()) statuses.push((await get("/", { headers: { answer } })).status);
  });
  expect([statuses, seen]).toEqual([[403, 403, 403, 403, 403, 403, 200], [expect.stringMatching(/^AUTHORIZE.*Array/)]]);
});

async function withFields(definitionFor, extrasFor) {
  const { connection } = await open({}, { server: server.uri });
  const ledger = defineLedger({ connection, ...definitionFor(connection) });
  const { extras, journal = {} } = await extrasFor(connection.models);
  const { _id } = await move(new ledger.Book("Main"), 1, extras).set(journal).commit();
  const origin = await serve(viewer(ledger, { authorize: () => true }));
  const paths = [`/entry?book=Main&id=${_id}`, "/entries?book=Main"].flatMap((path) => [path, `${path}&format=csv`]);
  return { origin, pages: await Promise.all(paths.map(async (path) => (await fetch(origin + path)).text())) };
}

test("a ref shows a name, a title or its id, however it is nested, and nothing else of its document", async () => {
  const ref = (name) => ({ type: Schema.Types.ObjectId, ref: name });
  let card;
  const { pages } = await withFields(
    (connection) => {
      connection.model("User", new Schema({ name: String, passwordHash: String }));
      connection.model("Card", new Schema({ number: String, code: String, email: String, username: String }));
      const teams = { type: Map, of: [ref("User")] };
      return { transaction: { teams, roles: { type: Map, of: ref("User") }, all: [ref("User")], card: ref("Card") } };
    },
    async ({ User, Card }) => {
      const [a, b, c] = await User.create(["Alpha", "Beta", "Gamma"].map((name) => ({ name, passwordHash: "SECRET" })));
      card = await Card.create({ number: "SECRET", code: "SECRET", email: "SECRET", username: "SECRET" });
      return { extras: { teams: { red: [a._id] }, roles: { lead: b._id }, all: [c._id], card: card._id } };
    },
  );
  for (const page of pages) expect(page).not.toContain("SECRET");
  for (const label of ["Alpha", "Beta", "Gamma", String(card._id)]) expect(pages[0]).toContain(label);
});

test("a field with select: false is in no page, download or filter", async () => {
  const pin = { type: String, select: false };
  const part = new Schema({ pin, sku: String });
  const { pages, origin } = await withFields(
    () => ({
      transaction: {
        pin,
        card: { pin, brand: String },
        part,
        parts: [part],
        byName: { type: Map, of: new Schema({ part }) },
        pins: [pin],
      },
      journal: { pin, note: String },
    }),
    () => {
      const one = (sku) => ({ pin: "SECRET", sku });
      const nested = { part: one("First"), parts: [one("Second")], byName: { a: { part: one("Third") } } };
      return {
        extras: { pin: "SECRET", pins: ["SECRET"], card: { pin: "SECRET", brand: "Fourth" }, ...nested },
        journal: { pin: "SECRET", note: "Fifth" },
      };
    },
  );
  for (const page of pages) expect(page).not.toContain("SECRET");
  for (const value of ["First", "Second", "Third", "Fourth", "Fifth"]) expect(pages[0]).toContain(value);
  for (const filter of [
    "f.pin=1",
    "f._journal.pin=1",
    "key=pin&value=1",
    "key=parts.pin",
    "key=parts.0.pin",
    "key=byName.a.part.pin",
  ])
    expect((await fetch(`${origin}/entries?book=Main&${filter}`)).status, filter).toBe(400);
});

test("`books` holds on every route", async () => {
  const { get, pathsOf, secret } = await start({ books: ["Main"] });
  for (const path of [...pathsOf("Secret", secret), `/entry?book=Main&id=${secret._id}`])
    for (const format of ["", "&format=csv"])
      expect(await get(path + format), path).toMatchObject({
        status: 404,
        text: expect.not.stringContaining("Hidden"),
      });
  expect((await get("/")).text).not.toContain("Secret");
  expect((await get("/accounts?book=Main&book=Secret")).status).toBe(400);
});

test("`books` as a function keeps tenants apart, in search and in names too", async () => {
  const ledger = await open({ accounts: { "Wallets:*": { type: "liability", min: 0 }, Bank: { type: "asset" } } });
  await move(ledger.book, 5, { from: "Bank", to: "Wallets:own" }).commit();
  const other = new ledger.Book("Other");
  const paid = move(other, 777, { from: "Bank", to: "Wallets:secret", memo: "Hidden" });
  const journal = await paid.commit({ idempotencyKey: "key-1" });
  const hold = await move(other, 777, { from: "Wallets:secret", to: "Bank", memo: "Hidden" }).hold();
  await other.setAccount("Wallets:secret", { status: "frozen" });
  const named = [];
  const get = reader(ledger, {
    books: async ({ headers }) => ({ main: ["Main"], other: ["Other"] })[headers.get("tenant")],
    names: { of: (accounts) => (named.push(...accounts), {}), find: () => ["Wallets:secret"] },
  });
  const as = (tenant, path) => get(path, { headers: { tenant } });

  for (const text of [journal._id, journal._transactions[0], hold._id, "key-1", "777", "hidde", "ecre"]) {
    expect((await as("main", `/search?book=Main&q=${text}`)).text, text).toContain("Nothing was found");
    expect((await as("main", `/search?book=Other&q=${text}`)).status).toBe(404);
  }
  for (const path of [`/hold?id=${hold._id}`, `/entry?id=${journal._id}`, "/holds?", "/watchlist?"])
    expect((await as("main", `${path}&book=Main`)).text).not.toMatch(/Hidden|secret/);
  expect(named).not.toContain("Wallets:secret");
  expect((await as("other", "/search?book=Other&q=key-1")).text).toContain("Hidden");
  // A function that gives no list opens no book.
  expect((await as("unknown", "/accounts?book=Main")).status).toBe(500);
});

test("it writes nothing, even where totals are due, and sends a strict policy", async () => {
  const { Book, connection, ledger, get, pathsOf, own, origin } = await start();
  await times(300, () => move(new Book("Main", { balanceSnapshotSec: 0 })).commit());
  await ledger.initModels();
  await settled(ledger);
  const commands = commandsOf(connection);
  for (const path of ["/", ...pathsOf("Main", own)]) {
    const { status, headers } = await get(path);
    expect([status, headers.get("content-security-policy")], path).toEqual([
      200,
      expect.stringMatching(/^default-src 'none'/),
    ]);
    expect(await get(path, { method: "HEAD" })).toMatchObject({ status: 200, text: "" });
  }
  expect((await csvAt(`${origin}/statement?book=Main&account=Income`)).at(-1).Balance).toBe("305");
  expect((await get("/accounts?book=Main", { method: "POST" })).status).toBe(405);
  expect(
    commands
      .map(({ commandName }) => commandName)
      .filter((name) => /insert|update|delete|create|drop|Modify/.test(name)),
  ).toEqual([]);
});

test("a bad parameter gets a 400 that names it", async () => {
  const { get } = await start();
  for (const [path, named] of [
    ["/accounts", "book"],
    ["/accounts?book=Main&from=2026-02-30", "2026-02-30"],
    ["/accounts?book=Main&from=2026&to=2025", "after the To date"],
    ["/accounts?book=Main&depth=-1", "depth"],
    ["/accounts?book=Main&acount=Income", "acount"],
    ["/accounts?book=Main&currency=EUR", "EUR"],
    ["/entries?book=Main&amount=ten", "ten"],
    ["/entries?book=Main&f.level=high", "high"],
    ["/entries?book=Main&f.level[$gt]=1", "$gt"],
    ["/entries?book=Main&key=$where&value=1", "$where"],
    ["/entries?book=Main&memo=%00", "memo"],
    ["/entries?book=Main&after=x", "cursor"],
    ["/entry?book=Main&id=x", "id"],
  ])
    expect(await get(path), path).toMatchObject({ status: 400, text: expect.stringContaining(named) });
  for (const path of [
    "/nothing",
    "/accounts?book=Mian",
    "/statement?book=Main&account=Nothing",
    "/statement?book=Main&account=A::B",
  ])
    expect((await get(path)).status).toBe(404);
});

test("a slow query meets its time limit, and a failure shows nothing of the server", async () => {
  const { connection, get } = await start({ timeLimitMs: 100 });
  const failing = async (data) => {
    const stop = await failCommand(connection, "alwaysOn", { failCommands: ["aggregate"], appName: "viewed", ...data });
    return get("/trial-balance?book=Main").finally(stop);
  };
  const set = (mode) => connection.db.admin().command({ configureFailPoint: "maxTimeAlwaysTimeOut", mode });
  await set("alwaysOn");
  expect(await get("/trial-balance?book=Main").finally(() => set("off"))).toMatchObject({
    status: 503,
    text: expect.stringContaining("took too long"),
  });
  expect(await failing({ errorCode: 8 })).toMatchObject({
    status: 503,
    text: expect.not.stringMatching(/127\.0\.0\.1|failpoint|\.ts:/i),
  });
});
