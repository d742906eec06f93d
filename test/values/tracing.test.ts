// What is published on the diagnostics channels, and in whose async context.
import { AsyncLocalStorage } from "node:async_hooks";
import { subscribe, tracingChannel, unsubscribe } from "node:diagnostics_channel";
import { expect, onTestFinished, test } from "vitest";
import { errorOf, eventually, failCommand, fill, move, open, quietServer, settled, times } from "../support/ledger.js";

const server = quietServer();
const request = new AsyncLocalStorage();

function traces() {
  const seen = [];
  const steps = ["start", "end", "asyncStart", "asyncEnd", "error"];
  const note = (step) => (context) => seen.push({ step, ...context, caller: request.getStore() });
  const handlers = Object.fromEntries(steps.map((step) => [step, note(step)]));
  const channel = tracingChannel("typed-ledger:call");
  channel.subscribe(handlers);
  onTestFinished(() => void channel.unsubscribe(handlers));
  return (wanted) => seen.filter(({ step }) => step === wanted);
}

function events() {
  const seen = [];
  const listener = (event) => seen.push(event);
  subscribe("typed-ledger:event", listener);
  onTestFinished(() => void unsubscribe("typed-ledger:event", listener));
  return seen;
}

test("every method of a book that reaches the database is traced once, under its name", async () => {
  const { book } = await open();
  const at = traces();
  const methods = Object.getOwnPropertyNames(Object.getPrototypeOf(Object.getPrototypeOf(book))).filter(
    (name) => !["constructor", "entry", "parseQuery", "stream", "watch"].includes(name),
  );
  // Most of these fail for want of arguments, and a call that fails is traced too.
  await Promise.allSettled(methods.map((name) => request.run(name, () => book[name]())));
  expect(methods.length).toBeGreaterThan(28);
  for (const step of ["start", "asyncEnd"])
    expect(
      at(step)
        .map(({ call, book, caller }) => [call, book, caller])
        .sort(),
    ).toEqual(methods.map((name) => [name, "Main", name]).sort());
  expect(at("error").find(({ call }) => call === "void").error.name).toBe("InvalidInputError");
});

test("entries, a ledger's own calls and iterations are traced", async () => {
  const { book, Book, commitAll, mongoTransaction, initModels, syncIndexes } = await open();
  const at = traces();
  await initModels();
  await syncIndexes();
  const journal = await move(book).commit();
  await journal.void();
  await move(book).hold();
  await commitAll([move(book), move(book)]);
  await commitAll([move(book), move(new Book("Other"))]);
  await mongoTransaction(async () => undefined);
  for await (const row of book.stream({})) expect([row.book, at("asyncEnd").length]).toEqual(["Main", 8]);
  const feed = book.watch();
  await move(book).commit();
  for await (const entry of feed) if (entry) break;
  await errorOf(book.stream({ start_date: "never" })[Symbol.asyncIterator]().next());
  await eventually(() =>
    expect(at("asyncEnd").map(({ call, book }) => `${call} ${book}`)).toEqual([
      ...["initModels undefined", "syncIndexes undefined", "commit Main", "void Main", "hold Main", "commitAll Main"],
      ...[
        "commitAll undefined",
        "mongoTransaction undefined",
        "stream Main",
        "commit Main",
        "watch Main",
        "stream Main",
      ],
    ]),
  );
  expect([at("asyncEnd")[2].result, at("error").map(({ call }) => call)]).toEqual([journal, ["stream"]]);
});

test("a call ends in its caller's context, and shared work runs in nobody's", async () => {
  const ledger = await open({}, { connection: { monitorCommands: true } });
  const { book, connection } = ledger;
  const callers = [];
  connection.getClient().on("commandStarted", () => callers.push(request.getStore()));
  const at = traces();
  await times(300, (index) => request.run(index, () => move(book, 1, { memo: String(index) }).commit()));
  await times(5, (index) => request.run(index, () => book.balance({ account: "Income" })));
  await settled(ledger);
  const commits = at("asyncEnd").filter(({ call }) => call === "commit");
  expect(commits.filter(({ result, caller }) => result.memo === String(caller))).toHaveLength(300);
  expect(new Set(callers)).toEqual(new Set([undefined]));
  await request.run("alone", () => book.balance({ account: "Income" }));
  expect(callers).toContain("alone");
});

test("a validator of a replaced field runs in its own caller's context", async () => {
  const actor = { type: String, validate: (value) => value === request.getStore() };
  const { book } = await open({ journal: { actor } });
  const journals = await times(3, () => move(book).commit());
  const voids = await times(3, (index) =>
    request.run(`a${index}`, () => book.void(journals[index]._id, "Undone", { set: { actor: `a${index}` } })),
  );
  expect(voids.map((journal) => journal.actor)).toEqual(["a0", "a1", "a2"]);
});

test("groups, retries, mended totals and warnings are events, with nothing of the entries in them", async () => {
  const ledger = await open({}, { server: server.uri });
  const { book, connection, models } = ledger;
  await fill(ledger, 250, { memo: "Secret", to: "Secret" });
  const seen = events();
  await failCommand(
    connection,
    { times: 1 },
    { failCommands: ["commitTransaction"], errorCode: 112, errorLabels: ["TransientTransactionError"] },
  );
  await times(3, () => move(book, 1, { memo: "Secret", to: "Secret" }).commit());
  expect(seen).toEqual([
    { kind: "retry", cause: "WriteConflict" },
    { kind: "group", size: 3, milliseconds: expect.any(Number) },
  ]);
  await models.Transaction.updateOne({ accounts: "Secret" }, { credit: 2 });
  await eventually(async () => {
    await book.balance({ account: "Secret" });
    expect(seen).toContainEqual({ kind: "mended", book: "Main" });
  });
  expect(seen).toContainEqual({ kind: "warning", code: "TYPED_LEDGER_TOTALS_MENDED" });
  expect(JSON.stringify(seen)).not.toContain("Secret");
});
