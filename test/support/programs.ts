import { execFile } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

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
