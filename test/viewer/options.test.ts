// What an app adds to the viewer: names, labels, a precision, a log, and the path that it is mounted at.
import { Schema } from "mongoose";
import { defineLedger } from "typed-ledger";
import { fetchViewer, viewer } from "typed-ledger/viewer";
import { expect, test } from "vitest";
import { errorOf, move, open } from "../support/ledger.js";
import { reader } from "../support/viewer.js";

const authorize = () => true;

test("names that fail leave the figures, say so, and go to onError with the request", async () => {
  const ledger = await open();
  await move(ledger.book, 5).commit();
  const logged = [];
  const names = { of: () => Promise.reject(new Error("s3cret")), find: () => "Income" };
  const get = reader(ledger, {
    names,
    onError: (error, { url }) => logged.push([error.message, new URL(url).pathname]),
  });
  const page = await get("/accounts?book=Main");
  expect([page.rows("Accounts").at(-1), page.text]).toEqual([
    ["Income", "5"],
    expect.stringContaining("did not give its names"),
  ]);
  expect([page.markup.includes("s3cret"), (await get("/search?book=Main&q=x")).status]).toEqual([false, 200]);
  expect(logged.slice(0, 2)).toEqual([
    ["s3cret", "/accounts"],
    [expect.stringContaining("names.find"), "/search"],
  ]);
});

test("a name is text, and a label says what a ref shows", async () => {
  const { connection } = await open();
  const Person = connection.model("Person", new Schema({ name: String, email: String }));
  const ref = { type: Schema.Types.ObjectId, ref: "Person" };
  const ledger = defineLedger({ connection, transaction: { payer: ref }, journal: { clerk: ref } });
  const [payer, clerk] = await Person.create(
    ["payer", "clerk"].map((name) => ({ name: "Unused", email: `${name}@example.com` })),
  );
  const { _id } = await move(new ledger.Book("Main"), 1, { payer: payer._id }).set({ clerk: clerk._id }).commit();
  const names = { of: () => ({ Income: "<b>Bold</b>" }), find: () => [] };
  const get = reader(ledger, { names, labels: { Person: ({ email }) => email } });
  const page = await get(`/entry?book=Main&id=${_id}`);
  for (const shown of ["payer@example.com", "clerk@example.com", "<b>Bold</b>"]) expect(page.text).toContain(shown);
  expect(page.markup).not.toMatch(/<b>|Unused/);
  expect((await get("/groups?book=Main&by=payer")).rows("Groups")[0][0]).toBe("payer@example.com");
});

test("precision gives the book's figures", async () => {
  const ledger = await open({}, { book: { precision: 2 } });
  await ledger.book.entry("Thirds").debit("Assets", 10).credit("Income", 9.999).commit();
  const get = reader(ledger, { precision: 2 });
  expect((await get("/accounts?book=Main")).rows("Accounts").at(-1)).toEqual(["Income", "10"]);
  expect((await get("/verify?book=Main&run=1")).text).toContain("No problems found");
});

test("each handler refuses the other's arguments, and bad options are refused by name", async () => {
  const ledger = await open();
  expect(() => viewer(ledger, { authorize })(new Request("http://localhost/"))).toThrow("fetchViewer");
  expect((await errorOf(fetchViewer(ledger, { authorize })({ url: "/", headers: {} }))).message).toContain("viewer()");
  for (const [options, named] of [
    [{ books: "Main" }, "Main"],
    [{ names: { of: () => ({}) } }, "names.find"],
    [{ labels: { Person: "email" } }, "labels.Person"],
    [{ precision: -1 }, "-1"],
    [{ onError: true }, "onError"],
  ])
    expect(() => fetchViewer(ledger, { authorize, ...options })).toThrow(named);
});

test("a base path may be the name of a page, with a proxy that strips it or without one", async () => {
  const ledger = await open();
  await move(ledger.book).commit();
  const get = reader(ledger, { basePath: "/accounts" });
  const titles = [];
  for (const path of ["/accounts", "/", "/accounts/accounts?book=Main", "/accounts?book=Main"])
    titles.push((await get(path)).text.split(" ")[0]);
  expect(titles).toEqual(["Books", "Books", "Accounts", "Accounts"]);
});
