// Moves a book to another database with the built command, as a user would.
import { randomUUID } from "node:crypto";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { expect, onTestFinished } from "vitest";
import { run } from "./command.js";

/** A file that is deleted when the test ends. */
export function fileWith(content) {
  const path = `.tmp/dumps/${randomUUID()}.jsonl`;
  mkdirSync(".tmp/dumps", { recursive: true });
  writeFileSync(path, content);
  onTestFinished(() => rmSync(path));
  return path;
}

export async function dumped(uri, book = "Main") {
  const { status, stdout, stderr } = await run(uri, "dump", "--book", book);
  expect([status, stderr]).toEqual([0, ""]);
  return stdout;
}

export async function moveBook(from, to, book = "Main", ...options) {
  const { status, stdout, stderr } = await run(to, "restore", fileWith(await dumped(from, book)), ...options);
  expect([status, stderr], stdout).toEqual([0, ""]);
}

/** The bytes of all that a book owns, read without the library. */
export async function bytesOf({ db }, book = "Main") {
  const id = `${JSON.stringify([book]).slice(0, -1)},`;
  const filter = { $or: [{ book }, { _id: { $gt: id, $lt: `${id}~` } }] };
  const bytes = {};
  for (const name of ["transactions", "journals", "holds", "keys", "terms", "closings"]) {
    const cursor = db
      .collection(`medici_${name}`)
      .find(filter, { raw: true, projection: { _seq: 0 }, sort: { _id: 1 } });
    bytes[name] = await cursor.map((bson) => Buffer.from(bson).toString("base64")).toArray();
  }
  return bytes;
}
