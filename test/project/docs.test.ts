// Each page's `ts` examples are one program, in order. `value; // => result` is checked, and a block marked
// `compile-only` is not run.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import * as library from "typed-ledger";
import { expect, inject, test } from "vitest";
import { editorOn } from "../support/compiler.js";
import { open, ownServer } from "../support/ledger.js";
import { runTypeScript, writeFiles } from "../support/programs.js";

// One recipe makes databases of its own.
const server = ownServer();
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

function programOf(page) {
  const blocks = [...read(page).matchAll(/```ts( compile-only)?\n([^]*?)```/g)].map(([, compileOnly, code]) =>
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

const programs = Object.fromEntries(
  PAGES.map((page) => [page.replace(/\.md$/, ".ts"), programOf(page)]).filter(([, program]) => program),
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

test.each([
  ["wallet", "holds"],
  ["subscriptions", "types"],
])("the %s example prints what its page shows", async (example, page) => {
  const { status, stdout } = await runTypeScript(`examples/${example}.ts`, { MONGODB_URI: inject("replicaSet") });
  expect([status, stdout]).toEqual([0, /```text\n([^`]*)```/.exec(read(`docs/${page}.md`))[1]]);
});
