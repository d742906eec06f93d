import { setTimeout as sleep } from "node:timers/promises";
import mongoose from "mongoose";
import { buildLayout, openStore, parseDefinition, type Store } from "../internal.js";
import type { Arguments } from "./arguments.js";
import { definitionIn } from "./ledger-file.js";
import { UsageError } from "./usage.js";

const MOST_WAIT_MS = 5_000;

/** `text` without the password of any address in it. */
export function redacted(text: string): string {
  return text.replace(/(:\/\/[^:/@\s]*:).*@/g, "$1***@");
}

/** The driver's errors quote parts of an address that it misreads, so a doubtful one never reaches it. */
function hostsOf(uri: string): string {
  const hosts = /^mongodb(?:\+srv)?:\/\/(?:[^@/?#]*@)?([^@/?#]+)[^@]*$/.exec(uri)?.[1];
  if (hosts) return hosts;
  throw new UsageError(
    "The address must look like mongodb://user:password@host/database, with any @ : / ? # in the password percent-encoded.",
  );
}

export async function connect(args: Arguments): Promise<Store> {
  const { uri, prefix, command, ledger, timeZone, fiscalYearStart } = args;
  const hosts = hostsOf(uri);
  const connection = mongoose.createConnection();
  const plain = parseDefinition({ connection, prefix });
  const definition = ledger === undefined ? plain : await definitionIn(ledger, connection);
  const given = Object.fromEntries(
    Object.entries({ prefix, timeZone, fiscalYearStart }).filter(([, value]) => value !== undefined),
  );
  const layout = buildLayout({ ...definition, ...given, readOnly: command !== "rebuild" && command !== "restore" });
  const opening = connection
    .openUri(uri, { serverSelectionTimeoutMS: MOST_WAIT_MS, appName: "typed-ledger" })
    .then(() => openStore(layout));
  // The driver's own limit does not cover looking a name up.
  const givingUp = sleep(MOST_WAIT_MS + 2_000, undefined, { ref: false }).then(() =>
    Promise.reject(new Error("no answer")),
  );
  return Promise.race([opening, givingUp]).catch((error: Error) => {
    throw new UsageError(`Could not connect to ${hosts}: ${error.message.replace(/\.$/, "")}.`);
  });
}
