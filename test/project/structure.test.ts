import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join, resolve } from "node:path";
import ts from "typescript";
import { expect, onTestFinished, test, vi } from "vitest";
import { downloaded, findMongod } from "../../dev/mongod-binary.js";

const files = readdirSync("src", { recursive: true }).filter((name) => name.endsWith(".ts"));
const textOf = (file) => readFileSync(join("src", file), "utf8");
const importsOf = (file, pattern = /from "(\.[^"]+)\.js"/g) =>
  [...textOf(file).matchAll(pattern)].map(([, path]) => join(dirname(file), `${path}.ts`));
const partOf = (file) => file.split("/")[0];
const isTool = (file) => ["cli", "viewer"].includes(partOf(file));

/** Each import of some files that breaks a rule. */
function importsAgainst(someFiles, isAllowed) {
  expect(someFiles.length).toBeGreaterThan(0);
  return someFiles.flatMap((file) =>
    importsOf(file)
      .filter((target) => !isAllowed(target, file))
      .map((target) => `${file} -> ${target}`),
  );
}

function expectNoCircle(someFiles, targetsOf) {
  const done = new Set();
  const visit = (file, above) => {
    expect(above, file).not.toContain(file);
    if (!done.has(file)) for (const target of targetsOf(file)) visit(target, [...above, file]);
    done.add(file);
  };
  for (const file of someFiles) visit(file, []);
}

test("each folder imports only from those below it in the architecture page", () => {
  const order = [...readFileSync("docs/architecture.md", "utf8").matchAll(/^\| `src\/([\w.]+)`/gm)].map(
    ([, name]) => name,
  );
  const inParts = files.filter((file) => file !== "index.ts");
  expect([...order].sort()).toEqual([...new Set(inParts.map(partOf))].sort());
  expect(
    importsAgainst(inParts, (target, file) => order.indexOf(partOf(target)) >= order.indexOf(partOf(file))),
  ).toEqual([]);
  expect(importsAgainst(["index.ts"], (target) => order.indexOf(partOf(target)) >= order.indexOf("book"))).toEqual([]);
});

test("the viewer and the CLI reach the library only through internal.ts, and use all of it", () => {
  const tools = files.filter(isTool);
  expect(importsAgainst(tools, (target) => isTool(target) || target === "internal.ts")).toEqual([]);
  const namesIn = (text, pattern) =>
    [...text.matchAll(pattern)].flatMap(([, list]) => list.replace(/\btype | as \w+/g, "").match(/\w+/g));
  const used = tools.flatMap((file) => namesIn(textOf(file), /\{([^{}]*)\} from "[./]+internal\.js"/g));
  expect(new Set(namesIn(textOf("internal.ts"), /\{([^{}]*)\} from/g))).toEqual(new Set(used));
});

test("the rest of the library reaches the cache only through its index", () => {
  const others = files.filter((file) => partOf(file) !== "cache");
  expect(importsAgainst(others, (target) => partOf(target) !== "cache" || target === "cache/index.ts")).toEqual([]);
});

test("no files import each other in a circle, and those of the cache not even for a type", () => {
  expectNoCircle(files, (file) => importsOf(file, /^(?:import|export) (?!type)[^;]*?from "(\.[^"]+)\.js"/gm));
  const isOfCache = (file) => partOf(file) === "cache";
  expectNoCircle(files.filter(isOfCache), (file) => importsOf(file).filter(isOfCache));
});

test("test has the folders of src", () => {
  const tested = readdirSync("test").filter(
    (name) => !["programs", "project", "compatibility", "support"].includes(name),
  );
  expect(tested.sort()).toEqual(
    readdirSync("src")
      .filter((name) => !name.endsWith(".ts"))
      .sort(),
  );
});

test.each(["js", "cjs"])(
  "the .%s build has each source file once, and its library loads no viewer or CLI",
  (extension) => {
    const read = (name) => readFileSync(join("dist", name), "utf8");
    const sourcesIn = (name) => [...new Set(read(name).match(/(?<=^\/\/ src\/).*/gm))];
    const sources = readdirSync("dist")
      .filter((name) => name.endsWith(`.${extension}`))
      .flatMap(sourcesIn);
    expect([sources.length > 200, sources.length]).toEqual([true, new Set(sources).size]);
    const loadedBy = (name) => [name, ...(read(name).match(/chunk-\w+\.c?js/g) ?? []).flatMap(loadedBy)];
    const ofLibrary = loadedBy(`index.${extension}`).flatMap(sourcesIn);
    expect([ofLibrary.includes("writing/post.ts"), ofLibrary.filter(isTool)]).toEqual([true, []]);
  },
);

test("no public type is `any`", () => {
  for (const name of ["index", "viewer", "zod"])
    expect(readFileSync(`dist/${name}.d.ts`, "utf8").replace(/\/\*[^]*?\*\/|\/\/.*/g, "")).not.toMatch(/\bany\b/);
});

test(
  "the compiler compares the library with its public types: a renamed key of a result fails",
  { tags: "long" },
  () => {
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
    expect(errorsAfter(resolve("src/book/typed-reads.ts"), "notes: number", "count: number").join()).toContain(
      "'count'",
    );
  },
);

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
