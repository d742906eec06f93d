// Runs the built command, as a user would.
import { spawn as spawnIn } from "./programs.js";

export const spawn = (program, args, env) => spawnIn(program, args, { env: { NO_COLOR: "", TERM: "xterm", ...env } });
export const run = (uri, ...args) => spawn(process.execPath, ["dist/cli.js", ...args], { MONGODB_URI: uri });
export const runJson = async (uri, ...args) => JSON.parse((await run(uri, ...args, "--json")).stdout);
