import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import * as library from "typed-ledger";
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
  expect(importsOf("index.ts").map(folderOf)).not.toContain("cli");
});

test("the package exports what it did", () => {
  expect(Object.keys(library).sort().join(" ")).toBe(
    "BalanceLimitError Book BookConstructorError CommitUnknownError ConsistencyError DefinitionError Entry HoldClosedError HoldNotFoundError " +
      "IdempotencyConflictError InvalidAccountPathLengthError InvalidInputError JournalAlreadyVoidedError JournalNotFoundError MediciError " +
      "NotConnectedError ReplicaSetRequiredError SumOverflowError TransactionError UnknownAccountError book commitAll default defineLedger " +
      "initModels models mongoTransaction setJournalSchema setLockSchema setTransactionSchema syncIndexes",
  );
  expect(readFileSync("dist/index.d.ts", "utf8").replace(/\/\*[^]*?\*\//g, "")).not.toMatch(/\bany\b/);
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
