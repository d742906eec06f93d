// Runs the soak's processes on one database, disturbs them, and records every call.
import { setTimeout as sleep } from "node:timers/promises";
import { applyZones, freshDatabase, keepHistoriesMoving, through } from "../cluster.js";
import { abortAbandoned, connect, freshUri, randomFrom, times } from "../ledger.js";
import { startPeer } from "../peer.js";
import { BOOKS, DEFINITIONS, ITEMS, NOTICE_MS } from "./app.js";
import { commitTimesIn, readHistory, readStored, startOfHistory } from "./history.js";
import { Operations } from "./operations.js";

const PROCESSES = 4;
/**
 * `callers` is for each process. One write in `strays` goes to any book, and the others to the book that their process
 * has for now. `eager` processes sweep and fold all the time. One process also gets `steady` writes a second, however
 * many are unanswered. Once in `disturbEvery` operations, a process is killed, the primary steps down, or a transaction
 * sits on the lock that those writes need. On a cluster, a shard is killed or the books move, in place of the step-down.
 */
const LOADS = {
  /** Nearly every transaction conflicts with another process's. */
  racing: { callers: 4, strays: 1, eager: 2, steady: 30, disturbEvery: 300 },
  /** Groups are large, and books grow quickly. */
  busy: { callers: 32, strays: 200, eager: 0, steady: 60, disturbEvery: 1_500 },
};
/** A cluster's five servers leave the processes less of the machine, and a move takes dozens of commands. */
const onCluster = (load) => ({
  ...load,
  eager: load.eager / 2,
  steady: load.steady / 3,
  disturbEvery: load.disturbEvery / 2,
});
const STEADY_PROCESS = 3;
const MOST_ATTEMPTS = 100;
/** The books move from each of these layouts to the next. */
const ZONES = ["Closed 2=shardB", "Edited by model=shardB", "Closed 1=shardB"];

/** Whether an error leaves it open what happened, so that an app would repeat the call. */
function isOutage({ name, message }) {
  return /^Mongo|^PoolCleared|^CommitUnknownError$/.test(name) || message === "The peer died";
}

/** What an edit changes: the balance of its account, or only the answers that ask for one key. */
function effectOf({ kind }) {
  const changes = { flagByModel: "flagged", flagByDriver: "reviewed", redateByModel: "end_date" }[kind];
  return { changes, movesMoney: !changes };
}

class Run {
  calls = [];
  edits = [];
  started = 0;

  constructor({ library, load, seed, cluster }, uri, connection) {
    Object.assign(this, {
      library,
      load: cluster ? onCluster(LOADS[load]) : LOADS[load],
      uri,
      connection,
      cluster,
      random: randomFrom(seed),
    });
    this.disturbances = ["sit", "kill", ...(cluster ? ["move", "shardKill"] : ["stepDown"])];
    this.counts = { repeats: 0, ...Object.fromEntries(this.disturbances.map((name) => [`${name}s`, 0])) };
    this.operations = new Operations(this.random, this.load.strays);
    this.processes = Array.from({ length: PROCESSES }, (_, index) => this.start(index));
  }

  /** Half of the processes have each chart. On a cluster, the first two have a router each, and the others both. */
  async start(index) {
    const appName = `soak ${++this.started}`;
    const options = {
      definition: DEFINITIONS[index % 2],
      eager: index < this.load.eager,
      ambient: index % 2 === 1,
      appName,
    };
    const router = this.cluster?.routers[index];
    return { ...(await startPeer(this.library, router ? through(router, this.uri) : this.uri, options)), appName };
  }

  /** Repeats a call until it has an answer or a refusal. */
  async call(index, operation) {
    const start = Date.now();
    for (let attempt = 1; ; attempt++) {
      try {
        // After a failure that leaves it open, only an answer can say whether the write is stored.
        const asked = attempt === 1 ? operation : { ...operation, deadlineMs: undefined };
        const answer = await (await this.processes[index]).call("perform", asked);
        return { ...answer, ...(!operation.query && { start }) };
      } catch (error) {
        if (!isOutage(error) || attempt === MOST_ATTEMPTS) return { start, end: Date.now(), error };
        this.counts.repeats++;
        await sleep(100);
      }
    }
  }

  async record(index, operation) {
    const outcome = await this.call(index, operation);
    this.note(operation, outcome);
    for (const [position, { id, error }] of (outcome.result?.parts ?? []).entries()) {
      const { start, end } = outcome;
      if (id ?? error)
        this.note({ ...operation.parts[position], isPart: true }, { start, end, error, result: id && { id } });
    }
  }

  note(operation, outcome) {
    const id = outcome.result && (outcome.result.id ?? (operation.kind === "reverseByDriver" && operation.copy));
    const call = { ...operation, ...outcome, id: id ? String(id) : undefined };
    this.calls.push(call);
    if (outcome.result) this.operations.learn(operation, outcome.result);
    if (operation.noticeMs !== undefined)
      this.edits.push({ ...call, ...effectOf(operation), noticedBy: call.end + operation.noticeMs });
  }

  async kill() {
    const index = this.random(PROCESSES);
    const victim = await this.processes[index];
    this.processes[index] = victim.kill().then(async () => {
      await abortAbandoned(this.connection, victim.appName);
      return this.start(index);
    });
    await this.processes[index];
    this.counts.kills++;
  }

  async stepDown() {
    const admin = this.connection.db.admin();
    const electionOf = async () => String((await admin.command({ hello: 1 })).electionId);
    const before = await electionOf();
    // It fails if no secondary catches up in time, and then nothing has happened.
    await admin.command({ replSetStepDown: 5, secondaryCatchUpPeriodSecs: 4 }).catch((error) => {
      if (error.codeName !== "ExceededTimeLimit") throw error;
    });
    if ((await electionOf()) !== before) this.counts.stepDowns++;
  }

  async move() {
    await applyZones(this.uri, ZONES[(this.counts.moves + 1) % ZONES.length]);
    this.counts.moves++;
  }

  async shardKill() {
    const shard = this.cluster.shards[this.random(this.cluster.shards.length)];
    await shard.kill();
    await shard.start();
    await shard.untilPrimary();
    this.counts.shardKills++;
  }

  async sit() {
    await this.record(this.random(PROCESSES), this.operations.sitting(STEADY_PROCESS));
    this.counts.sits++;
  }

  async arriveSteadilyUntil(isDone) {
    const calls = [];
    for (const began = Date.now(); !isDone(); await sleep(10)) {
      while (calls.length < ((Date.now() - began) / 1000) * this.load.steady)
        calls.push(this.record(STEADY_PROCESS, this.operations.steady(STEADY_PROCESS)));
    }
    await Promise.all(calls);
  }

  async disturbUntil(isDone) {
    for (let turn = 0, due = this.calls.length + this.load.disturbEvery / 2; !isDone(); await sleep(20)) {
      if (this.calls.length < due) continue;
      await this[this.disturbances[turn++ % this.disturbances.length]]();
      due = this.calls.length + this.load.disturbEvery;
    }
  }

  async run(isDone) {
    await Promise.all([...this.operations.opening()].map((operation) => this.record(0, operation)));
    for (const book of BOOKS) await this.call(0, { kind: "rebuild", book });
    const opening = this.calls.length;
    const began = Date.now();
    const progress = () => ({ ...this.counts, operations: this.calls.length - opening, ms: Date.now() - began });
    const isOver = () =>
      isDone({ ...progress(), hasMetAll: this.disturbances.every((name) => this.counts[`${name}s`] > 0) }, this.calls);
    const callers = times(PROCESSES * this.load.callers, async (caller) => {
      while (!isOver()) await this.record(caller % PROCESSES, this.operations.next(caller % PROCESSES));
    });
    await Promise.all([callers, this.disturbUntil(isOver), this.arriveSteadilyUntil(isOver)]);
    return progress();
  }

  /** What `verify` says of each book, once every edit has had to be noticed. */
  async verify() {
    await sleep(NOTICE_MS);
    const problems = [];
    for (const book of BOOKS) {
      const { result, error } = await this.call(0, { kind: "verify", book });
      if (error) throw error;
      problems.push(...result.problems.map((problem) => ({ book, ...problem })));
    }
    return problems;
  }
}

/** Runs `library` on a new database of a `server` or a `cluster` until `isDone`, and resolves to the record of what happened. */
export async function runSoak({ server, isDone, ...options }) {
  const { cluster } = options;
  const uri = `${cluster ? `${await freshDatabase(cluster)}?` : `${freshUri(server)}&`}heartbeatFrequencyMS=500`;
  const connection = await connect(uri);
  if (cluster) {
    keepHistoriesMoving(cluster);
    await applyZones(uri, ZONES[0]);
  }
  const start = await startOfHistory(connection.db);
  await connection.db.createCollection("orders");
  await connection.db.collection("stock").insertMany(ITEMS.map((_id) => ({ _id, taken: 0 })));
  const run = new Run(options, uri, connection);
  const counts = await run.run(isDone);
  const problems = await run.verify();
  for (const each of run.processes) await (await each).kill();
  const { commits, documents } = await readHistory(connection.db, start, cluster && (await commitTimesIn(cluster)));
  const stored = await readStored(connection.db);
  return {
    isSharded: Boolean(cluster),
    counts,
    problems,
    calls: run.calls,
    edits: run.edits,
    commits,
    documents,
    stored,
  };
}
