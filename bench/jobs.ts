// Runs measurements in other processes, on databases of the benchmark's own.
import { fork, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createWriteStream } from "node:fs";
import { rm } from "node:fs/promises";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import mongoose from "mongoose";
import { build } from "tsup";
import { unpackReleases } from "../dev/releases.js";
import { findServer, withDatabase } from "../dev/server.js";
import { startRelay } from "./relay.js";
import { timed } from "./timing.js";
import type { Jobs } from "./worker.js";
import { BOOK, check } from "./workload.js";

// Bundled, so that no TypeScript loader counts in the time or the memory.
const outDir = ".tmp/bench";
await build({
  entry: { worker: "bench/worker.ts", cli: "src/cli/main.ts" },
  config: false,
  format: "esm",
  outDir,
  external: ["medici"],
  // The command's parser of arguments is CommonJS, and calls `require`.
  banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url);' },
  clean: true,
  silent: true,
});

unpackReleases();

const server = await findServer();
const client = await mongoose.mongo.MongoClient.connect(server.uri);
export const serverVersion = (await client.db().admin().serverInfo()).version as string;

/** What the relay adds to each round trip. */
export const DELAY_MS = 2;
const { me } = await client.db().command({ hello: 1 });
export const relay = await startRelay(me ?? String(client.options.hosts[0]), DELAY_MS);

export async function stop(): Promise<void> {
  relay.stop();
  await client.close();
  await server.stop();
}

export async function inDatabase<T>(work: (uri: string) => Promise<T>): Promise<T> {
  const name = `typed_ledger_bench_${randomUUID().slice(0, 8)}`;
  try {
    return await work(withDatabase(server.uri, name));
  } finally {
    await client.db(name).dropDatabase();
  }
}

type Result<Name extends keyof Jobs> = Promise<Awaited<ReturnType<Jobs[Name]>>>;

/** A process for one library on one database. */
export class Worker {
  private readonly child = fork(`${outDir}/worker.js`, { execArgv: process.env.BENCH_NODE_OPTIONS?.split(" ") ?? [] });
  private readonly exited = once(this.child, "exit");

  async run<Name extends keyof Jobs>(name: Name, ...args: Parameters<Jobs[Name]>): Result<Name> {
    this.child.send([name, ...args]);
    const failed = this.exited.then(() => Promise.reject(new Error(`The job ${name} failed`)));
    const [{ result }] = await Promise.race([once(this.child, "message"), failed]);
    return result;
  }

  async stop(): Promise<void> {
    if (this.child.connected) this.child.disconnect();
    await this.exited;
  }
}

/** Runs one job in a new process. */
export async function job<Name extends keyof Jobs>(name: Name, ...args: Parameters<Jobs[Name]>): Result<Name> {
  const worker = new Worker();
  try {
    return await worker.run(name, ...args);
  } finally {
    await worker.stop();
  }
}

type Pass = { seconds: number; megabytes: number };

/** Runs the command. `read` is given its output. */
async function command(uri: string, args: string[], read: (output: Readable) => unknown): Promise<Pass> {
  const probe = 'data:text/javascript,process.on("exit", () => console.error(process.resourceUsage().maxRSS))';
  const child = spawn(process.execPath, ["--import", probe, `${outDir}/cli.js`, ...args, `--uri=${uri}`]);
  let kilobytes = "";
  child.stderr.on("data", (chunk) => (kilobytes += chunk));
  const [milliseconds, [[status]]] = await timed(() => Promise.all([once(child, "close"), read(child.stdout)]));
  if (status !== 0) throw new Error(`${args[0]} failed: ${kilobytes}`);
  return { seconds: milliseconds / 1000, megabytes: Number(kilobytes) / 1024 };
}

/** The command's CSV export, read as fast as it comes. */
export async function exportCsv(uri: string, lines: number): Promise<Pass> {
  let rows = 0;
  const count = (output: Readable): unknown => createInterface(output).on("line", () => rows++);
  const pass = await command(uri, ["export", "--format=csv", `--book=${BOOK}`], count);
  check("Export", { rows }, { rows: lines + 1 });
  return pass;
}

/** Dumps the book to a file, and restores that in a new database. The command verifies what it restored. */
export async function moveBook(uri: string, lines: number): Promise<{ dump: Pass; restore: Pass }> {
  const file = `${outDir}/dump.jsonl`;
  const dump = await command(uri, ["dump", `--book=${BOOK}`], (output) => pipeline(output, createWriteStream(file)));
  return inDatabase(async (target) => {
    let printed = "";
    const restore = await command(target, ["restore", file], (output) =>
      output.on("data", (text) => (printed += text)),
    );
    check("Restore", { lines: Number(/([\d,]+) +0\n/.exec(printed)?.[1]?.replaceAll(",", "")) }, { lines });
    return { dump, restore };
  }).finally(() => rm(file));
}
