// `npm run bench:shards`: counts the commands that each shard runs for a call, at two shards and at four. It prints the
// table of `docs/scaling.md`.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import mongoose from "mongoose";
import { type Cluster, startCluster } from "../dev/cluster.js";
import { withDatabase } from "../dev/server.js";
import { commandsByShard } from "../dev/shard-profiles.js";
import { defineLedger } from "../src/index.js";
import { tuning } from "../src/storage/tuning.js";
import { table } from "./report.js";

const DATABASE = "shards";
const SMALL_BOOKS = 1_000;
const accounts = { Cash: { type: "asset" }, Sales: { type: "income" }, Wallet: { type: "liability", min: 0 } } as const;

// The search for edits runs by the clock, and belongs to no call.
Object.assign(tuning, { searchEveryMs: 3_600_000, searchWaitMs: 60_000, homeKeptMs: 3_600_000, homeAnswerMs: 60_000 });

/** For each kind of work, the number of commands on each shard. A single call goes to a book on the second shard. */
async function countOn(cluster: Cluster): Promise<Map<string, number[]>> {
  const uri = withDatabase(cluster.uri, DATABASE);
  const names = cluster.shards.map(({ name }) => name);
  const connection = await mongoose.createConnection(uri).asPromise();
  try {
    await connection.db!.admin().command({ enableSharding: DATABASE, primaryShard: names[0] });
    const zones = names.flatMap((name) => ["--zone", `${name}=${name}`]);
    await promisify(execFile)(process.execPath, ["dist/cli.js", "shard", "--apply", "--uri", uri, ...zones]);
    const { Book, initModels } = defineLedger({ connection, accounts });
    await initModels();
    const book = new Book(names[1]!);
    const sale = (to = book) => to.entry("Sale").transfer({ debit: "Cash", credit: "Sales" }, 1);
    await book.entry("Deposit").transfer({ debit: "Cash", credit: "Wallet" }, 100).commit();
    await book.rebuild();
    const small = Array.from(
      { length: SMALL_BOOKS },
      (_, index) => new Book(`${names[index % names.length]} ${index}`),
    );
    let keys = 0;
    const key = () => ({ idempotencyKey: `key ${keys++}` });
    const work: Record<string, () => Promise<unknown>> = {
      "A commit": () => sale().commit(),
      "A commit with a key": () => sale().commit(key()),
      "A limited transfer with a key": () =>
        book.entry("Spend").transfer({ debit: "Wallet", credit: "Sales" }, 1).commit(key()),
      "A balance": () => book.balance({ account: "Wallet" }),
      "A keyed commit to each of 1,000 books, in one tick": () =>
        Promise.all(small.map((each) => sale(each).commit(key()))),
    };
    const counts = new Map<string, number[]>();
    for (const [name, run] of Object.entries(work)) {
      for (let warm = 0; warm < 5; warm++) await run();
      const seen = await commandsByShard(cluster, DATABASE, run);
      counts.set(
        name,
        names.map((shard) => seen[shard]!.length),
      );
    }
    return counts;
  } finally {
    await connection.close();
  }
}

const columns: Map<string, number[]>[] = [];
for (const shards of [2, 4]) {
  const cluster = await startCluster(shards);
  columns.push(await countOn(cluster).finally(() => cluster.stop()));
}
const rows = [...columns[0]!.keys()].map((work) => [work, ...columns.map((counts) => counts.get(work)!.join(", "))]);
console.log(table(["Work", "Shards A, B", "Shards A, B, C, D"], rows));
