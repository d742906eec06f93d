// Finds a real `mongod` for the example, the tests and the benchmark. Nothing in this folder ships.
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { DryMongoBinary, MongoBinary } from "mongodb-memory-server";
import { MongoBinaryDownloadUrl } from "mongodb-memory-server-core/lib/util/MongoBinaryDownloadUrl.js";
import { fromConda, installedFromConda } from "./conda.js";

const run = promisify(execFile);

async function installed(): Promise<string | undefined> {
  const name = process.platform === "win32" ? "mongod.exe" : "mongod";
  const onPath = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, name));
  return process.env.MONGOMS_SYSTEM_BINARY || (onPath.find((path) => existsSync(path)) ?? installedFromConda());
}

/** mongodb-memory-server's own binary, cached or downloaded. */
export async function downloaded(): Promise<string | undefined> {
  const options = await DryMongoBinary.generateOptions();
  const cached = await DryMongoBinary.locateBinary(options);
  if (cached || process.env.MONGOMS_RUNTIME_DOWNLOAD === "false") return cached;
  // Its downloader retries for a long time, so first see whether the host answers at all.
  const url = await new MongoBinaryDownloadUrl({ ...options, platform: process.platform }).getDownloadUrl();
  await fetch(url, { method: "HEAD", signal: AbortSignal.timeout(4000) });
  return MongoBinary.getPath();
}

/** `MONGOD_VERSION=5.0.3` asks for conda-forge's build of that server, whatever else is installed. */
const SOURCES: (() => Promise<string | undefined>)[] = process.env.MONGOD_VERSION
  ? [() => fromConda(process.env.MONGOD_VERSION)]
  : [installed, downloaded, fromConda];

/** The first `mongod` that a source yields, with its version. */
export async function findMongod(sources = SOURCES): Promise<{ systemBinary: string; version: string }> {
  const failures: string[] = [];
  for (const source of sources) {
    try {
      const systemBinary = await source();
      if (!systemBinary) continue;
      const { stdout } = await run(systemBinary, ["--version"]);
      return { systemBinary, version: /v(\d+\.\d+\.\d+)/.exec(stdout)![1]! };
    } catch (error) {
      failures.push(`\n${source.name}: ${String(error)}`);
    }
  }
  throw new Error(`Found no mongod. Put one on the PATH, or set MONGODB_URI.${failures.join("")}`);
}
