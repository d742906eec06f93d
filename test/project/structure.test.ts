import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join, resolve } from "node:path";
import ts from "typescript";
import { expect, onTestFinished, test, vi } from "vitest";
import { downloaded, findMongod } from "../../dev/mongod-binary.js";

const files = readdirSync("src", { recursive: true }).filter((name) => name.endsWith(".ts"));
const importsOf = (file) =>
  [...readFileSync(join("src", file), "utf8").matchAll(/from "(\.[^"]+)\.js"/g)].map(([, path]) =>
    join(dirname(file), `${path}.ts`),
  );
const folderOf = (file) => file.split("/")[0];

test("each folder imports only from those below it in the architecture page", () => {
  const order = [...readFileSync("docs/architecture.md", "utf8").matchAll(/^\| `src\/(\w+)`/gm)].map(
    ([, folder]) => folder,
  );
  expect([...order].sort()).toEqual([...new Set(files.filter((file) => file !== "index.ts").map(folderOf))].sort());
  const upwards = files.flatMap((file) =>
    importsOf(file)
      .filter((target) => order.indexOf(folderOf(target)) < order.indexOf(folderOf(file)))
      .map((target) => `${file} -> ${target}`),
  );
  expect(upwards).toEqual([]);
  expect(importsOf("index.ts").filter((file) => ["cli", "viewer"].includes(folderOf(file)))).toEqual([]);
});

test("test mirrors src, and no file of the source is part of a cycle", () => {
  const tested = readdirSync("test").filter(
    (name) => !["programs", "project", "compatibility", "support"].includes(name),
  );
  expect(tested.sort()).toEqual(
    readdirSync("src")
      .filter((name) => name !== "index.ts")
      .sort(),
  );
  const atRunTime = (file) =>
    [
      ...readFileSync(join("src", file), "utf8").matchAll(/^(?:import|export) (?!type)[^;]*?from "(\.[^"]+)\.js"/gm),
    ].map(([, path]) => join(dirname(file), `${path}.ts`));
  const done = new Set();
  const visit = (file, above) => {
    expect(above, file).not.toContain(file);
    if (!done.has(file)) for (const target of atRunTime(file)) visit(target, [...above, file]);
    done.add(file);
  };
  for (const file of files) visit(file, []);
});

test("no public type is `any`", () => {
  for (const name of ["index", "viewer"])
    expect(readFileSync(`dist/${name}.d.ts`, "utf8").replace(/\/\*[^]*?\*\/|\/\/.*/g, "")).not.toMatch(/\bany\b/);
});

test("the compiler compares the library with its public types: a renamed key of a result fails", () => {
  const [file, root] = ["src/reading/reports/trial-balance.ts", "src/book/book.ts"].map((name) => resolve(name));
  const errorsAfter = (path, from, to) => {
    const { options } = ts.parseJsonConfigFileContent(
      ts.readConfigFile("tsconfig.json", ts.sys.readFile).config,
      ts.sys,
      ".",
    );
    const host = ts.createCompilerHost(options);
    host.readFile = (name) =>
      resolve(name) === path ? readFileSync(name, "utf8").replace(from, to) : ts.sys.readFile(name);
    const program = ts.createProgram([root], options, host);
    return [file, root]
      .flatMap((name) => program.getSemanticDiagnostics(program.getSourceFile(name)))
      .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, " "));
  };
  expect(errorsAfter(file, "return { rows, debit", "return { lines: rows, debit")).toEqual([
    expect.stringContaining("'lines'"),
  ]);
  expect(errorsAfter(resolve("src/book/typed-reads.ts"), "notes: number", "count: number").join()).toContain("'count'");
});

test("a download of mongod that fails falls through to the next source", async () => {
  const real = await findMongod();
  const closed = createServer().listen(0, "127.0.0.1");
  await once(closed, "listening");
  const { port } = closed.address();
  await new Promise((resolve) => closed.close(resolve));
  onTestFinished(() => void vi.unstubAllEnvs());
  // A version that no cache holds, from a port where nothing listens.
  const env = {
    RUNTIME_DOWNLOAD: "true",
    SYSTEM_BINARY: "",
    VERSION: "7.0.999",
    DOWNLOAD_URL: `http://127.0.0.1:${port}/mongodb-linux-x86_64-ubuntu2204-7.0.999.tgz`,
  };
  for (const [name, value] of Object.entries(env)) vi.stubEnv(`MONGOMS_${name}`, value);
  await expect(findMongod([downloaded])).rejects.toThrow(/MONGODB_URI[^]*fetch failed/);
  expect(await findMongod([downloaded, async () => real.systemBinary])).toEqual(real);
});
