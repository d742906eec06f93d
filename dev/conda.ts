// Installs conda-forge's build of MongoDB with micromamba, for machines that cannot download MongoDB's own.
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

const DEFAULT_VERSION = "8.0.23";
const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "typed-ledger");

function folderOf(version: string): string {
  return join(CACHE, `mongodb-${version}`);
}

/** The `mongod` of a version, if its installation was completed. */
export function installedFromConda(version: string = DEFAULT_VERSION): string | undefined {
  return existsSync(join(folderOf(version), "complete")) ? join(folderOf(version), "bin", "mongod") : undefined;
}

export async function fromConda(version: string = DEFAULT_VERSION): Promise<string | undefined> {
  if (installedFromConda(version)) return installedFromConda(version);
  const from = ["--override-channels", "--channel", "conda-forge", `mongodb==${version}`];
  await promisify(execFile)("micromamba", ["create", "--yes", "--quiet", "--prefix", folderOf(version), ...from]);
  await writeFile(join(folderOf(version), "complete"), "");
  return installedFromConda(version);
}
