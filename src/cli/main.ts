#!/usr/bin/env node
import { CODE, hasCode, printable } from "../internal.js";
import { parseArguments } from "./arguments.js";
import { balance } from "./balance.js";
import { books } from "./books.js";
import { closings } from "./closings.js";
import { connect, redacted } from "./connect.js";
import { doctor } from "./doctor/doctor.js";
import { exportEntries } from "./export.js";
import { balanceSheet, incomeStatement } from "./financial.js";
import { dump } from "./moving/dump.js";
import { restore } from "./moving/restore.js";
import { rebuild } from "./rebuild.js";
import { shard } from "./sharding/shard.js";
import { statement } from "./statement.js";
import { write } from "./terminal.js";
import { trialBalance } from "./trial-balance.js";
import { verify } from "./verify.js";
import { view } from "./view.js";

const COMMANDS = {
  books,
  balance,
  statement,
  "trial-balance": trialBalance,
  "balance-sheet": balanceSheet,
  "income-statement": incomeStatement,
  closings,
  verify,
  doctor,
  rebuild,
  shard,
  export: exportEntries,
  dump,
  restore,
  view,
};

async function run(): Promise<void> {
  const args = parseArguments(process.argv.slice(2));
  if (typeof args === "string") return write(args);
  const store = await connect(args);
  try {
    await COMMANDS[args.command](store, args);
  } finally {
    await store.layout.connection.close();
  }
  // The app's module may have opened connections of its own, which would keep the process alive.
  if (args.ledger) process.stdout.write("", () => process.exit());
}

function fail(error: unknown): void {
  const message = hasCode(error, CODE.unauthorized)
    ? "The server refused this user. Reading needs the read role on the database, rebuild and restore need readWrite, and shard also needs clusterManager."
    : String((error as Error | undefined)?.message ?? error);
  // A connection that is still trying would keep the process alive.
  process.stderr.write(`typed-ledger: ${printable(redacted(message))}\n`, () => process.exit(2));
}

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => (error.code === "EPIPE" ? process.exit() : fail(error)));
run().catch(fail);
