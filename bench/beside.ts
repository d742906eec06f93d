// The rows that compare typed-ledger with another library, in calls a second.
import { DELAY_MS, inDatabase, job, relay, Worker } from "./jobs.js";
import type { Name } from "./libraries.js";
import type { Question } from "./read-jobs.js";
import { type Comparison, figure } from "./report.js";
import { compare, type Pair, type Turn } from "./rounds.js";
import type { Transfers } from "./transfer-jobs.js";
import { type History, LARGE } from "./workload.js";
import type { Commits } from "./write-jobs.js";

export interface Contest {
  other: Name;
  rounds: number;
  turnMs: number;
  /** Whether the server is reached through the relay. */
  isDistant?: boolean;
}

/** A library on a database, with processes that stay up from one turn to the next. */
interface Contender {
  name: Name;
  uri: string;
  workers: Worker[];
}

async function withContenders<T>(
  { other, isDistant }: Contest,
  processes: number,
  work: (contenders: Pair<Contender>) => Promise<T>,
): Promise<T> {
  const start = (name: Name, uri: string): Contender => ({
    name,
    uri: isDistant ? relay.uriOf(uri) : uri,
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

function titleOf({ isDistant }: Contest, parts: (string | false | undefined)[]): string {
  return [...parts, isDistant && `${DELAY_MS} ms away`].filter(Boolean).join(", ");
}

export function commits(contest: Contest, shape: Commits): Promise<Comparison> {
  const { callers, keyed, settling } = shape;
  const kind = `${keyed ? "Keyed commits" : "Commits"}${settling ? " and edits of a flag" : ""}`;
  const work = titleOf(contest, [kind, count(callers, "caller", "callers")]);
  // Each turn ends by catching up, which would be too large a share of a shorter one.
  const turn = ({ name, uri, workers }: Contender): Promise<number> =>
    workers[0]!.run("commits", uri, name, shape, 2 * contest.turnMs);
  return withContenders(contest, 1, (contenders) => compare(work, contest.rounds, turnsOf(contenders, turn)));
}

/** Funds the wallets, gives `work` a turn of transfers for each contender, and then checks the wallets. */
function withTransfers<T>(
  contest: Contest,
  { processes = 1, funds = 1e6, ...shape }: Load,
  work: (turns: Pair<Turn>, contenders: Pair<Contender>) => Promise<T>,
): Promise<T> {
  const posted = new Map<string, number>();
  const turn = async ({ name, uri, workers }: Contender): Promise<number> => {
    const start = Date.now();
    const end = start + contest.turnMs;
    const parts = await Promise.all(workers.map((worker) => worker.run("transfer", uri, name, shape, end)));
    const seconds = (Date.now() - start) / 1000;
    for (const part of parts) posted.set(uri, (posted.get(uri) ?? 0) + part.posted);
    await workers[0]!.run("rest", uri, name);
    return parts.reduce((calls, part) => calls + part.calls, 0) / seconds;
  };
  return withContenders(contest, processes, async (contenders) => {
    for (const { name, uri, workers } of contenders) await workers[0]!.run("fund", uri, name, shape, funds);
    const result = await work(turnsOf(contenders, turn), contenders);
    for (const { name, uri, workers } of contenders)
      await workers[0]!.run("checkWallets", uri, name, posted.get(uri) ?? 0);
    return result;
  });
}

/** Transfers by `callers` in each of some processes, between wallets that start with `funds`. */
export type Load = Transfers & { processes?: number; funds?: number };

function transfersTitle(contest: Contest, load: Load): string {
  const { processes = 1, callers, wallets, reading, keyed, closing, drawing } = load;
  const kind = keyed ? `Keyed ${drawing ? "draws" : "transfers"}` : "Transfers";
  return titleOf(contest, [
    kind + (reading ? " and reads" : "") + (closing ? " with closing" : ""),
    count(processes * callers, "caller", "callers") + (processes > 1 ? ` in ${processes} processes` : ""),
    `${figure(wallets)} wallets`,
  ]);
}

export function transfers(contest: Contest, load: Load): Promise<Comparison> {
  return withTransfers(contest, load, (turns) => compare(transfersTitle(contest, load), contest.rounds, turns));
}

/** One caller's keyed transfers, beside the bare driver's empty transactions. */
export function limit(contest: Contest): Promise<Comparison> {
  const load = { callers: 1, wallets: 50, keyed: true };
  return withTransfers({ ...contest, other: "ours" }, load, ([ours], [, { name, uri, workers }]) => {
    const empty = (): Promise<number> => workers[0]!.run("emptyTransactions", uri, name, contest.turnMs);
    return compare(transfersTitle(contest, load), contest.rounds, [ours, empty]);
  });
}

const QUESTIONS: Record<Question, string> = {
  again: "A repeated balance",
  field: "A repeated balance by a custom field",
  dated: "A balance as of a date",
  wallets: "1,000 wallets' balances, asked together",
  page: "A first page of 50 lines, with the total",
};

export function reads(contest: Contest, history: History = LARGE): Promise<Comparison[]> {
  const { rounds, turnMs } = contest;
  return withContenders(contest, 1, async (contenders) => {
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
