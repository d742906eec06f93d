// A real sharded cluster on loopback: a config server, some shards of one member each, and two routers.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readFile, rm } from "node:fs/promises";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import mongoose, { type mongo } from "mongoose";
import { findMongod } from "./mongod-binary.js";
import type { Server } from "./server.js";

const START_MS = 120_000;

async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** One `mongod` or `mongos`. It keeps its port and its data, so it can be killed and started again. */
export class Member {
  readonly host: string;
  private child: ChildProcess | undefined;

  constructor(
    readonly name: string,
    private readonly program: string,
    private readonly args: string[],
    private readonly port: number,
    private readonly log: string,
  ) {
    this.host = `127.0.0.1:${port}`;
  }

  /** Runs a command on this process alone, in the database `admin`. */
  async command(command: mongo.Document): Promise<mongo.Document> {
    const options = { directConnection: true, serverSelectionTimeoutMS: 1_000 };
    const client = await mongoose.mongo.MongoClient.connect(`mongodb://${this.host}`, options);
    return client
      .db("admin")
      .command(command)
      .finally(() => client.close());
  }

  /** Resolves once the process answers. */
  async start(): Promise<void> {
    const own = ["--bind_ip", "127.0.0.1", "--port", String(this.port), "--logpath", this.log, "--logappend"];
    const args = [...own, "--setParameter", "enableTestCommands=1", ...this.args];
    this.child = spawn(this.program, args, { stdio: "ignore" });
    process.once("exit", this.signal);
    await this.until(() => true);
  }

  untilPrimary(): Promise<void> {
    return this.until((hello) => hello.isWritablePrimary);
  }

  /** Ends the process as a crash would. */
  async kill(): Promise<void> {
    process.off("exit", this.signal);
    if (this.isRunning) await Promise.all([once(this.child!, "exit"), this.signal()]);
  }

  private readonly signal = (): void => void this.child?.kill("SIGKILL");

  private get isRunning(): boolean {
    return this.child?.exitCode === null && this.child.signalCode === null;
  }

  private async until(isReady: (hello: mongo.Document) => boolean): Promise<void> {
    for (const end = Date.now() + START_MS; this.isRunning && Date.now() < end; await sleep(100))
      if (await this.command({ hello: 1 }).then(isReady, () => false)) return;
    const log = await readFile(this.log, "utf8").catch(() => "");
    throw new Error(`${this.name} did not start. Its log ends:\n${log.slice(-2_000)}`);
  }
}

export interface Cluster extends Server {
  /** `uri` names both routers, and these name one each. */
  routers: string[];
  config: Member;
  shards: Member[];
}

/** The shards are named `shardA`, `shardB` and so on. The balancer is off, so that a test decides when chunks move. */
export async function startCluster(shardCount: number = 2): Promise<Cluster> {
  const mongod = (await findMongod()).systemBinary;
  const mongos = mongod.replace(/mongod(?=[^/\\]*$)/, "mongos");
  if (!existsSync(mongos)) throw new Error(`There is no mongos beside ${mongod}. Set MONGOD_VERSION to install both.`);
  const folder = await mkdtemp(join(tmpdir(), "typed-ledger-cluster-"));
  const members: Member[] = [];
  const stop = async (): Promise<void> => {
    await Promise.all(members.map((member) => member.kill()));
    await rm(folder, { recursive: true, force: true });
  };
  const start = async (name: string, program: string, args: string[]): Promise<Member> => {
    const member = new Member(name, program, args, await freePort(), join(folder, `${name}.log`));
    members.push(member);
    await member.start();
    return member;
  };
  const startSet = async (name: string, role: "--configsvr" | "--shardsvr"): Promise<Member> => {
    const data = join(folder, name);
    await mkdir(data);
    const member = await start(name, mongod, [
      role,
      "--replSet",
      name,
      "--dbpath",
      data,
      "--wiredTigerCacheSizeGB=0.5",
      // A range can then move back at once to a shard that it has left.
      "--setParameter=orphanCleanupDelaySecs=0",
      // A move ends once the open transactions have. By default it gives up after half a second, which a busy machine misses.
      "--setParameter=migrationLockAcquisitionMaxWaitMS=5000",
    ]);
    const members = [{ _id: 0, host: member.host }];
    await member.command({ replSetInitiate: { _id: name, configsvr: role === "--configsvr", members } });
    await member.untilPrimary();
    return member;
  };
  try {
    const config = await startSet("config", "--configsvr");
    const shards: Member[] = [];
    while (shards.length < shardCount)
      shards.push(await startSet(`shard${String.fromCharCode(65 + shards.length)}`, "--shardsvr"));
    const routers: Member[] = [];
    for (const name of ["router1", "router2"])
      routers.push(await start(name, mongos, ["--configdb", `config/${config.host}`]));
    for (const { name, host } of shards) await routers[0]!.command({ addShard: `${name}/${host}`, name });
    await routers[0]!.command({ balancerStop: 1 });
    const uriOf = (...some: Member[]): string => `mongodb://${some.map(({ host }) => host).join(",")}/`;
    return { uri: uriOf(...routers), routers: routers.map((router) => uriOf(router)), config, shards, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
