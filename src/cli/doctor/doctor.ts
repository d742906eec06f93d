// `doctor`: checks the server and the ledger's data on it. With `--write`, it also tries the guarantees there.
import { json, printable, type Store } from "../../internal.js";
import type { Arguments } from "../arguments.js";
import { allBooks } from "../discover.js";
import { counted, print, styled } from "../terminal.js";
import { type Check, type Finding, findingOf } from "./check.js";
import { inspections, totalsInspection } from "./inspections.js";
import { proofs } from "./proofs.js";
import { shardingInspection } from "./sharding.js";
import { Trial } from "./trial.js";

/** Runs a check, and resolves to whether it passed. Once `signal` is aborted, the result is not reported. */
type Run = (check: Check, signal?: AbortSignal) => Promise<boolean>;

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** How long the checks of `--write` may take together. A cluster has ranges to move, and its change streams come late. */
const PROOFS_MS = { replicaSet: 48_000, sharded: 240_000 };

function linesOf({ check, ok, detail, cure }: Finding): string[] {
  const verdict = ok ? styled("green", "ok    ") : styled("red", "FAILED");
  return [`${verdict}  ${printable(check)}: ${printable(detail)}`, ...(cure ? [`        To fix: ${cure}`] : [])];
}

async function inspect(store: Store, args: Arguments, run: Run): Promise<void> {
  for (const check of inspections(store, args.ledger !== undefined)) await run(check);
  let books: string[] = [];
  await run({
    name: "books",
    run: async () => {
      books = await allBooks(store);
      const hint = books.length === 0 ? " If it should have some, check the database's name and --prefix." : "";
      return `${store.db.databaseName}.${store.layout.collections.lines} has ${counted(books.length, "book")}.${hint}`;
    },
    cure: "Give the user the read role on the database.",
  });
  if (store.topology === "sharded") await run(shardingInspection(store, books));
  if (store.topology !== "standalone") for (const book of books) await run(totalsInspection(store, book));
}

/** Resolves to whether it got to the end. A signal stops it, and its collections are dropped either way. */
async function prove(store: Store, uri: string, run: Run): Promise<boolean> {
  const stopping = new AbortController();
  const { signal } = stopping;
  const stop = (): void => stopping.abort();
  const timeUp = new AbortController();
  const mostMs = store.topology === "sharded" ? PROOFS_MS.sharded : PROOFS_MS.replicaSet;
  const late = new Error(`The checks ran out of time after ${mostMs / 1000} s.`);
  const timer = setTimeout(() => timeUp.abort(late), mostMs);
  const trial = new Trial(store, uri, AbortSignal.any([signal, timeUp.signal]));
  const runInTrial = (check: Check): Promise<boolean> => run({ ...check, run: () => trial.run(check.run) }, signal);
  const opening: Check = {
    name: "own collections",
    run: async () => {
      await trial.open();
      return `The checks below write to ${trial.prefix}_*, which is dropped afterwards.`;
    },
    cure: "Give the user the readWrite role on the database.",
  };
  const layout: Check = {
    name: "own layout",
    run: async () => `They are laid out as the ledger's are, with ${counted(await trial.layOut(), "shard key")}.`,
    cure: "Run this as a user who also has the clusterManager role. The checks below ran on collections with another layout.",
  };
  // The proofs cause the library's warnings on purpose.
  process.removeAllListeners("warning");
  for (const name of SIGNALS) process.on(name, stop);
  // Other commands exit at once when the reader of their output has gone.
  process.stdout.removeAllListeners("error").on("error", stop);
  try {
    const isOpen = await runInTrial(opening);
    if (isOpen && store.topology === "sharded") await runInTrial(layout);
    const checks = isOpen ? proofs(trial) : [];
    for (const check of checks) await runInTrial(check);
    return !signal.aborted;
  } finally {
    clearTimeout(timer);
    await trial.drop();
    for (const name of SIGNALS) process.off(name, stop);
  }
}

export async function doctor(store: Store, args: Arguments): Promise<void> {
  // If the reader of the output goes away, the process exits with this, and must not look successful.
  process.exitCode = 2;
  const findings: Finding[] = [];
  const run: Run = async (check, signal) => {
    const finding = await findingOf(check);
    if (signal?.aborted) return false;
    findings.push(finding);
    if (!args.json) await print(...linesOf(finding));
    return finding.ok;
  };
  await inspect(store, args, run);
  if (args.write && !(await prove(store, args.uri, run)))
    throw new Error("The checks were interrupted. Their collections have been dropped.");
  const failed = findings.filter(({ ok }) => !ok).length;
  process.exitCode = failed > 0 ? 1 : 0;
  if (args.json) return print(json({ ok: failed === 0, checks: findings }));
  return print("", failed === 0 ? "Every check passed." : `${counted(failed, "check")} failed.`);
}
