// Each page's `ts` examples are one program, in order. `value; // => result` is checked, and a block marked
// `compile-only` is not run.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import * as library from "typed-ledger";
import { expect, test } from "vitest";
import { editorOn } from "../support/compiler.js";
import { open, quietServer, SERVERS } from "../support/ledger.js";
import { runTypeScript, writeFiles } from "../support/programs.js";

// One recipe makes databases of its own.
const server = quietServer();
const PAGES = [
  "README.md",
  ...readdirSync("docs", { recursive: true })
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(page, "utf8");
const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

const blocksOf = (page) => [...read(page).matchAll(/```ts( compile-only)?\n([^]*?)```/g)];

function programOf(page) {
  const blocks = blocksOf(page).map(([, compileOnly, code]) =>
    compileOnly
      ? `void async function () {\n${code}};`
      : code.replace(/^(.*);\s*\/\/ => (.*)$/gm, "assertSame($1, $2);"),
  );
  const frame = 'import { deepStrictEqual as assertSame } from "node:assert"; import database from "mongoose";';
  return (
    blocks.length > 0 &&
    `${frame}\nawait database.connect(process.env.MONGODB_URI!);\n${blocks.join("\n")}\nawait database.disconnect();`
  );
}

/** The tutorial's file as it is after each of its steps. */
function tutorialSteps(blocks) {
  const [start, ...steps] = blocks.map(([, , code]) => code);
  return blocks.map((_, count) => start.replace("// Add the next steps here.", () => steps.slice(0, count).join("")));
}

/** The examples of the JSDoc are fragments. This declares the names that they use. */
const AROUND_THE_REFERENCE = `import type { IncomingMessage } from "node:http";
import { allocate, Book, commitAll, defineLedger, Entry, initModels, isLedgerError, isRepeat, models } from "typed-ledger";
import { mongoTransaction, setJournalSchema, setLockSchema, setTransactionSchema, syncIndexes } from "typed-ledger";
import type { EntryOf, HoldOf, JournalOf, OutsideRecord, RowOf } from "typed-ledger";
import { fetchViewer, viewer } from "typed-ledger/viewer";
import { schemasOf } from "typed-ledger/zod";
import { z } from "zod";
declare const request: { body: unknown }, user: { _id: string };
const ledger = defineLedger({ transaction: { channel: String }, journal: { invoice: String, charge: String } });
const book = new ledger.Book("Main");
const { accountName, isAccount } = ledger;
const { isCurrency, parseAmount } = defineLedger({ currencies: { USD: 2 } });
type L = typeof ledger;
declare const entry: EntryOf<L>, otherEntry: EntryOf<L>;
declare const journal: Awaited<ReturnType<EntryOf<L>["commit"]>>, sale: JournalOf<L>, hold: HoldOf<L>, row: RowOf<L>;
declare const group: { key: { account: string } }, body: Record<string, unknown>, error: unknown, payouts: OutsideRecord[];
declare const after: string, idempotencyKey: string, app: { use(path: string, handler: unknown): void };
declare function sendReceipt(): Promise<void>;
declare function deliver(...args: unknown[]): Promise<void>;
declare function isAdmin(request: IncomingMessage | Request): boolean;
`;

const programs = Object.fromEntries(
  PAGES.filter((page) => !/tutorial|reference/.test(page))
    .map((page) => [page.replace(/\.md$/, ".ts"), programOf(page)])
    .filter(([, program]) => program),
);

test("the examples compile", () => {
  expect(Object.keys(programs).length).toBeGreaterThan(7);
  expect(editorOn(programs).errors()).toEqual([]);
});

test.each(Object.keys(programs))("the examples of %s run, and give the results shown", async (name) => {
  writeFiles(".tmp/examples", { [name]: programs[name] });
  const env = { MONGODB_URI: (await open({}, { server: server.uri })).uri };
  expect(await runTypeScript(join(".tmp/examples", name), env)).toMatchObject({ status: 0, stderr: "" });
});

test("React sends what the server action returns, and refuses only a journal with its methods", async () => {
  const sending = `
    const { renderToReadableStream } = await import("react-server-dom-turbopack/server.node");
    const send = (value) => new Response(renderToReadableStream(value, {}, { onError: ({ message }) => message })).text();
    const journal = await book.entry("Sale").transfer({ debit: "A", credit: "B" }, 1).commit();
    const { results } = await book.ledger({ account: "A" });
    assertSame((await send(first)).includes(first.id), true);
    for (const value of [journal.toObject(), results]) assertSame((await send(value)).includes(String(journal._id)), true);
    assertSame((await send(journal)).includes("Only plain objects"), true);
    await database.disconnect();`;
  const program = programs["docs/recipes/server-actions.ts"].replace("await database.disconnect();", sending);
  writeFiles(".tmp/examples", { "action.ts": program });
  const { uri } = await open({}, { server: server.uri });
  const env = { MONGODB_URI: uri, NODE_ENV: "production", NODE_OPTIONS: "--conditions=react-server" };
  expect(await runTypeScript(".tmp/examples/action.ts", env)).toMatchObject({ status: 0, stderr: "" });
});

test("the tutorial compiles, and after each step its file prints what it says and exits", async () => {
  const blocks = blocksOf("docs/tutorial.md");
  expect(editorOn({ "tutorial.ts": tutorialSteps(blocks).at(-1) }).errors()).toEqual([]);
  const env = { MONGODB_URI: (await open({}, { server: server.uri })).uri, NO_COLOR: "1" };
  const steps = tutorialSteps(blocks.filter(([, compileOnly]) => !compileOnly));
  expect(steps).toHaveLength(5);
  for (const step of steps) {
    writeFiles(".tmp/examples", { "shop.ts": step });
    const stdout = [...step.matchAll(/\/\/ Prints (.*\n)/g)].map(([, line]) => line).join("");
    expect(await runTypeScript(".tmp/examples/shop.ts", env)).toMatchObject({ status: 0, stdout, stderr: "" });
  }
});

test("the examples of the reference compile", () => {
  const examples = [...read("docs/reference/functions.md").matchAll(/# Example\n\n```ts\n([^]*?)```/g)];
  expect(examples.length).toBeGreaterThan(60);
  const functions = examples.map(([, code]) => `void async function () {\n${code.replace(/^export /, "")}};`);
  expect(editorOn({ "reference.ts": AROUND_THE_REFERENCE + functions.join("\n") }).errors()).toEqual([]);
});

test("links lead somewhere, and every export and kind of problem is documented", () => {
  for (const page of PAGES) {
    for (const [link, path, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      expect(existsSync(target), `${page}: ${link}`).toBe(true);
      if (anchor) expect(anchorsOf(target), `${page}: ${link}`).toContain(anchor);
    }
  }
  const all = PAGES.map(read).join("\n");
  const kinds = [...read("src/infer/problems.ts").matchAll(/\| "([a-z-]+)"/g)].map(([, kind]) => kind);
  for (const name of [...Object.keys(library).filter((key) => key !== "default"), ...kinds])
    expect(all.includes(`\`${name}`), name).toBe(true);
});

test("npm start prints its result, on a server of its own", async () => {
  const { status, stdout } = await runTypeScript("examples/start.ts", { MONGODB_URI: "", NO_COLOR: "1" });
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/\[VOID\] Invoice 2026-003[^]*Income +\{ balance: 1250.3, notes: 4 \}/),
  ]);
});

test.each(["wallet", "subscriptions"])("the %s example prints the output that lies beside it", async (example) => {
  const { status, stdout } = await runTypeScript(`examples/${example}.ts`, { MONGODB_URI: SERVERS.replicaSet });
  expect([status, stdout]).toEqual([0, read(`examples/${example}.out`)]);
});
