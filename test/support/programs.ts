import { execFile, spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parse } from "csv-parse/sync";

/** Runs a program to its end. */
export function spawn(program, args, { env, cwd } = {}) {
  const options = { cwd, env: { ...process.env, FORCE_COLOR: undefined, ...env }, maxBuffer: 1e8 };
  return new Promise((resolve) =>
    execFile(program, args, options, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    ),
  );
}

/** The bundle of a file in `test/programs`. */
export function builtProgram(name, mongoose = process.env.MONGOOSE) {
  return `.tmp/programs/${mongoose}/${name}.js`;
}

export function runTypeScript(file, env) {
  return spawn(process.execPath, ["--import", "tsx", file], { env });
}

export function writeFiles(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

/** The rows of a report that the real hledger makes of a journal. */
export function hledger(journal, ...args) {
  const env = { ...process.env, LANG: "C.UTF-8", LC_ALL: "C.UTF-8" };
  const { stdout, stderr } = spawnSync("hledger", ["-f-", ...args, "-O", "csv"], {
    input: journal,
    encoding: "utf8",
    env,
    maxBuffer: 1e8,
  });
  if (stderr) throw new Error(stderr);
  return parse(stdout, { columns: true, relax_column_count: true });
}
export const installed = (program, flag = "--version") => spawnSync(program, [flag]).status === 0;

hledger.isInstalled = installed("hledger");
