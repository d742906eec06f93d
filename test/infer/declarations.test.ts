// Whatever a user can get hold of can be exported from a package of theirs.
import { cpSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { editorOn } from "../support/compiler.js";
import { spawn, writeFiles } from "../support/programs.js";

const LEDGER = `import { model, Schema } from "mongoose"; import { z } from "zod"; import * as library from "typed-ledger";
const Person = model("Person", new Schema({ name: String }));
const ledger = library.defineLedger({
  transaction: { _person: { type: Schema.Types.ObjectId, ref: "Person" }, channel: { type: String, enum: ["web", "pos"], required: true },
    uuid: Schema.Types.UUID, bytes: Buffer, big: BigInt, items: [{ sku: String }] } as const,
  journal: { invoice: { type: String, required: true } } as const,
  meta: z.object({ client: z.string().optional(), json: z.json().optional() }),
  refs: { Person }, currencies: { USD: 2 }, accounts: { "Assets:Cash": { type: "asset" }, "Wallets:*": { type: "liability" } },
});
const book = new ledger.Book("Main"), entry = book.entry(""), mediciBook = new library.Book("Main"), mediciEntry = mediciBook.entry("");
`;

const DERIVED = `
export const spread = { ...ledger, book }, bound = book.balance.bind(book), spreadBook = { ...book }, spreadEntry = { ...entry };
export const ownJournal = await entry.commit(), listed = book.ledger.bind(book);
export function listWith<P extends "_person">(path: P) { return book.ledger({}, [path]); }
export class Books extends library.Book {}
export class TypedBooks extends ledger.Book {}
export class Entries extends library.Entry {}
export function define<const T extends object>(transaction: T) { return library.defineLedger({ transaction }); }
export function open<const T extends object>(transaction: T) { return new (library.defineLedger({ transaction }).Book)("Main"); }
export function set<const T extends object>(fields: T) { return library.setTransactionSchema(fields).setJournalSchema(fields); }
export const Line = ledger.models.Transaction, row = (await book.ledger({}, ["_person"])).results[0]!, { uuid, bytes, big } = row;
export const query = await book.parseQuery({}), groups = await book.balances({}, { by: ["currency"] }), journal = { ...(await entry.commit()) };
`;

function everyMember() {
  const holders = ["ledger", "book", "entry", "mediciBook", "mediciEntry", "library"];
  const editor = editorOn({ "members.ts": LEDGER + holders.map((holder) => `\n;${holder}.x`).join("") });
  return holders.flatMap((holder) =>
    editor
      .completions(`\n;${holder}.`)
      .filter((name) => /^\w+$/.test(name))
      .map((name) => `export const ${holder}_${name} = ${holder}.${name};`),
  );
}

/** Installs the built package in an app. With npm's layout the driver and BSON can be imported too, and with pnpm's they cannot. */
function install(app, mongoose, layout) {
  const modules = join(app, "node_modules");
  const link = (name, target) => symlinkSync(target, join(modules, name));
  mkdirSync(join(modules, "@types"), { recursive: true });
  const own =
    layout === "npm" ? join(modules, "typed-ledger") : join(modules, ".pnpm/typed-ledger/node_modules/typed-ledger");
  for (const name of ["dist", "package.json"]) cpSync(name, join(own, name), { recursive: true });
  if (layout === "pnpm") link("typed-ledger", own);
  for (const [name, source] of [
    ["mongoose", mongoose],
    ["zod", "zod"],
    ["@types/node", "@types/node"],
  ])
    link(name, resolve("node_modules", source));
  let from = realpathSync(join(modules, "mongoose"));
  for (const name of layout === "npm" ? ["mongodb", "bson"] : [])
    link(name, (from = dirname(dirname(createRequire(join(from, "x")).resolve(name)))));
}

const members = everyMember();

test.each([
  ["mongoose", "npm"],
  ["mongoose", "pnpm"],
  ["mongoose8", "npm"],
  ["mongoose8", "pnpm"],
])("with %s in the layout of %s, every member is emitted, and none as `any`", async (mongoose, layout) => {
  const app = mkdtempSync(join(tmpdir(), "typed-ledger-"));
  onTestFinished(() => rmSync(app, { recursive: true }));
  install(app, mongoose, layout);
  writeFiles(app, { "package.json": '{ "type": "module" }', "app.ts": LEDGER + DERIVED + members.join("\n") });
  const options =
    "--strict --skipLibCheck --module nodenext --declaration --emitDeclarationOnly --types node app.ts".split(" ");
  expect(
    await spawn(process.execPath, [resolve("node_modules/typescript/bin/tsc"), ...options], { cwd: app }),
  ).toMatchObject({ status: 0, stdout: "" });
  const emitted = readFileSync(join(app, "app.d.ts"), "utf8");
  expect(members.length).toBeGreaterThan(120);
  expect(emitted.match(/.*\bany\b.*/g)).toBeNull();
  // A consumer can resolve only what this package depends on.
  const imported = new Set([...emitted.matchAll(/import\("([^"]+)"\)/g)].map(([, name]) => name));
  expect(
    [...imported].filter(
      (name) => !["typed-ledger", "mongoose", ...(layout === "npm" ? ["mongodb", "bson"] : [])].includes(name),
    ),
  ).toEqual([]);
});
