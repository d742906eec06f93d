// The package as others get it: packed or cloned, and installed outside this checkout.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import ts from "typescript";
import { afterAll, beforeAll, expect, test } from "vitest";
import { open } from "../support/ledger.js";
import { spawn, writeFiles } from "../support/programs.js";

const root = mkdtempSync(join(tmpdir(), "typed-ledger-"));
const source = join(root, "source");
const { version, devDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const tarball = join(root, `typed-ledger-${version}.tgz`);

async function succeed(cwd, program, args, env) {
  const { status, stdout, stderr } = await spawn(program, args, { cwd, env });
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

beforeAll(async () => {
  const files = execFileSync("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
    encoding: "utf8",
  }).split("\0");
  for (const file of files.filter((name) => existsSync(name))) cpSync(file, join(source, file));
  for (const args of ["init -q", "add .", "-c user.name=Test -c user.email=test@example.com commit -qm Test"])
    await succeed(source, "git", args.split(" "));
  symlinkSync(resolve("node_modules"), join(source, "node_modules"));
  await succeed(source, "npm", ["pack", "--pack-destination", root]);
});
afterAll(() => rmSync(root, { recursive: true, force: true }));

test("publint and arethetypeswrong find nothing", async () => {
  expect(await succeed(".", "npx", ["publint", "--strict", tarball])).toContain("All good");
  expect(await succeed(".", "npx", ["attw", tarball])).toContain("No problems found");
});

test("installing the tarball gives no warning", { timeout: 300_000 }, async () => {
  const app = mkdtempSync(join(root, "app-"));
  writeFiles(app, { "package.json": "{}" });
  const args = ["install", "--prefer-offline", "--loglevel=warn", tarball, `mongoose@${devDependencies.mongoose}`];
  expect(await spawn("npm", args, { cwd: app })).toMatchObject({ status: 0, stderr: "" });
});

test(
  "pnpm installs it from a git URL as the README says, and the request schemas work from both builds",
  { timeout: 600_000 },
  async () => {
    const app = mkdtempSync(join(root, "app-"));
    writeFiles(app, {
      "package.json": "{}",
      "schemas.mjs": `import { createRequire } from "node:module"; import { defineLedger } from "typed-ledger"; import * as esm from "typed-ledger/zod";
      const ledger = defineLedger({ transaction: { till: Number } });
      for (const { schemasOf } of [esm, createRequire(import.meta.url)("typed-ledger/zod")])
        for (const till of [1, "a"]) console.log((await schemasOf(ledger).extras.safeParseAsync({ till })).success);`,
    });
    const [command] = /^pnpm .*/m.exec(readFileSync("README.md", "utf8"));
    const peers = ["mongoose", "zod"].map((name) => `${name}@${devDependencies[name]}`);
    const commit = (await succeed(source, "git", ["rev-parse", "HEAD"])).trim();
    const env = { URL: `git+file://${source}#${commit}`, PATH: `${resolve("node_modules/.bin")}:${process.env.PATH}` };
    await succeed(app, "sh", ["-c", [command, ...peers].join(" ")], env);
    expect(await succeed(app, process.execPath, ["schemas.mjs"])).toBe("true\nfalse\ntrue\nfalse\n");
  },
);

const use = (name) => `async function main() {
  await mongoose.connect(String(process.env.MONGODB_URI));
  const book = new (defineLedger({ transaction: { channel: String } }).Book)("${name}");
  await book.entry("Sale").debit("Assets", 2).credit("Income", 2, { channel: "web" }).commit();
  console.log((await book.balance({ channel: "web" })).balance.toFixed(2));
  await mongoose.disconnect();
}
main();`;
const IMPORTS = 'import mongoose from "mongoose"; import { defineLedger } from "typed-ledger";';
const APP = {
  "package.json": "{}",
  "esm.mjs": IMPORTS + use("ESM"),
  "common.cjs": `const mongoose = require("mongoose"); const { defineLedger } = require("typed-ledger"); ${use("CommonJS")}`,
  "typed-esm.mts": IMPORTS + use("Typed ESM"),
  "typed-common.cts": IMPORTS + use("Typed CommonJS"),
  "viewer.mjs": ts.transpile(readFileSync("test/project/mounts.ts", "utf8"), { module: "esnext", target: "es2022" }),
  "both.mjs": `import assert from "node:assert"; import { createRequire } from "node:module"; import mongoose from "mongoose"; import * as esm from "typed-ledger";
    const require = createRequire(import.meta.url), cjs = require("typed-ledger");
    assert.notStrictEqual(esm.defineLedger, cjs.defineLedger);
    assert.deepStrictEqual([Object.keys(cjs).sort(), cjs.default], [Object.keys(esm), esm.Book]);
    assert.deepStrictEqual(Object.keys(require.cache).filter((path) => /string-width|cli\\.js|zod|viewer/.test(path)), []);
    await mongoose.connect(process.env.MONGODB_URI);
    const book = new esm.Book("Both");
    cjs.setTransactionSchema({ level: Number });
    const entry = book.entry("Sale").debit("Assets", 1, { level: "2" }).credit("Income", 1);
    const [journal] = await cjs.commitAll([entry]);
    await journal.void();
    const error = await journal.void().catch((error) => error);
    class Own extends esm.MediciError {}
    for (const build of [esm, cjs]) {
      assert(entry instanceof build.Entry && error instanceof build.JournalAlreadyVoidedError && error instanceof build.MediciError);
      assert(!(error instanceof build.JournalNotFoundError) && !(error instanceof Own) && new Own("") instanceof build.MediciError && new Own("") instanceof Own);
    }
    console.log((await book.ledger({})).results[0].level.toFixed(2));
    await mongoose.disconnect();`,
};

test.each([
  ["a tarball", () => tarball, devDependencies.mongoose8.split("@").at(-1), ["zod@3.22.4"]],
  ["a git URL", () => `git+file://${source}`, devDependencies.mongoose, []],
])(
  "installed from %s, it works from ESM, CommonJS and TypeScript, beside an old zod or none",
  { timeout: 300_000 },
  async (_, spec, mongooseVersion, zod) => {
    const app = mkdtempSync(join(root, "app-"));
    writeFiles(app, APP);
    await succeed(app, "npm", [
      "install",
      "--prefer-offline",
      spec(),
      `mongoose@${mongooseVersion}`,
      ...["express", "fastify", "hono", "@hono/node-server"].map((name) => `${name}@${devDependencies[name]}`),
      ...zod,
      `@types/node@${devDependencies["@types/node"]}`,
    ]);
    expect((await succeed(app, "npm", ["ls", "mongoose", "--all", "--parseable"])).trim().split("\n")).toHaveLength(1);
    await succeed(app, process.execPath, [
      resolve("node_modules/typescript/bin/tsc"),
      "--strict",
      "--skipLibCheck",
      "--module",
      "nodenext",
      "typed-esm.mts",
      "typed-common.cts",
    ]);
    const env = { MONGODB_URI: (await open()).uri };
    for (const file of ["esm.mjs", "common.cjs", "typed-esm.mjs", "typed-common.cjs", "both.mjs", "viewer.mjs"])
      expect(await succeed(app, process.execPath, [file], env)).toBe("2.00\n");
    expect(await succeed(app, "npx", ["--no", "typed-ledger", "verify"], env)).toContain("No problems found");
  },
);
