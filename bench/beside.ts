// The rows that compare typed-ledger with another library, in calls a second.
import { inDatabase, job, Worker } from "./jobs.js";
import type { Name } from "./libraries.js";
import type { Question } from "./read-jobs.js";
import { type Comparison, figure } from "./report.js";
import { compare, type Pair, type Turn } from "./rounds.js";
import type { Transfers } from "./transfer-jobs.js";
import { type History, LARGE } from "./workload.js";

export interface Contest {
  other: Name;
  rounds: number;
  turnMs: number;
}

/** A library on a database, with processes that stay up from one turn to the next. */
interface Contender {
  name: Name;
  uri: string;
  workers: Worker[];
}

async function withContenders<T>(
  other: Name,
  processes: number,
  work: (contenders: Pair<Contender>) => Promise<T>,
): Promise<T> {
  const start = (name: Name, uri: string): Contender => ({
    name,
    uri,
    workers: Array.from({ length: processes }, () => new Worker()),
  });
  return inDatabase((first) =>
    inDatabase(async (second) => {
      const contenders: Pair<Contender> = [start("ours", first), start(other, second)];
      try {
        return await work(contenders);
      } finally {
        await Promise.all(contenders.flatMap(({ workers }) => workers.map((worker) => worker.stop())));
      }
    }),
  );
}

function turnsOf([ours, other]: Pair<Contender>, turn: (contender: Contender) => Promise<number>): Pair<Turn> {
  return [() => turn(ours), () => turn(other)];
}

function count(number: number, one: string, many: string): string {
  return `${figure(number)} ${number === 1 ? one : many}`;
}

export function commits({ other, rounds, turnMs }: Contest, callers: number, settling = false): Promise<Comparison> {
  const work = `Commits${settling ? " and edits of a flag" : ""}, ${count(callers, "caller", "callers")}`;
  // Each turn ends by catching up, which would be too large a share of a shorter one.
  const load = { callers, settling, turnMs: 2 * turnMs };
  const turn = ({ name, uri, workers }: Contender): Promise<number> => workers[0]!.run("commits", uri, name, load);
  return withContenders(other, 1, (contenders) => compare(work, rounds, turnsOf(contenders, turn)));
}

export function transfers(contest: Contest, processes: number, shape: Transfers, funds = 1e6): Promise<Comparison> {
  const { callers, wallets, reading } = shape;
  const work = [
    `Transfers${reading ? " and reads" : ""}`,
    count(processes * callers, "caller", "callers") + (processes > 1 ? ` in ${processes} processes` : ""),
    `${figure(wallets)} wallets`,
  ].join(", ");
  const posted = new Map<Name, number>();
  const turn = async ({ name, uri, workers }: Contender): Promise<number> => {
    const start = Date.now();
    const end = start + contest.turnMs;
    const parts = await Promise.all(workers.map((worker) => worker.run("transfer", uri, name, shape, end)));
    const seconds = (Date.now() - start) / 1000;
    for (const part of parts) posted.set(name, (posted.get(name) ?? 0) + part.posted);
    await workers[0]!.run("rest", uri, name);
    return parts.reduce((calls, part) => calls + part.calls, 0) / seconds;
  };
  return withContenders(contest.other, processes, async (contenders) => {
    for (const { name, uri, workers } of contenders) await workers[0]!.run("fund", uri, name, wallets, funds);
    const comparison = await compare(work, contest.rounds, turnsOf(contenders, turn));
    for (const { name, uri, workers } of contenders)
      await workers[0]!.run("checkWallets", uri, name, posted.get(name)!);
    return comparison;
  });
}

const QUESTIONS: Record<Question, string> = {
  again: "A repeated balance",
  field: "A repeated balance by a custom field",
  dated: "A balance as of a date",
  wallets: "1,000 wallets' balances, asked together",
  page: "A first page of 50 lines, with the total",
};

export function reads({ other, rounds, turnMs }: Contest, history: History = LARGE): Promise<Comparison[]> {
  return withContenders(other, 1, async (contenders) => {
    // Ours comes last. After a million writes that it has not seen, a ledger checks its totals before it uses them.
    for (const { name, uri } of [...contenders].reverse())
      await (name === "medici" ? job("bulkInsert", uri, history) : job("load", uri, name, history));
    for (const { name, uri, workers } of contenders)
      if (name !== "medici") await workers[0]!.run("untilAudited", uri, name);
    const rows: Comparison[] = [];
    for (const [question, work] of Object.entries(QUESTIONS) as [Question, string][]) {
      const turn = ({ name, uri, workers }: Contender): Promise<number> =>
        workers[0]!.run("ask", uri, name, history, question, turnMs / 2);
      rows.push(await compare(work, rounds, turnsOf(contenders, turn)));
    }
    return rows;
  });
}
