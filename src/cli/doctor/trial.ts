// The collections that `doctor --write` works in. Their names start with a random prefix, and they are dropped at the end.
import { randomBytes } from "node:crypto";
import mongoose, { type mongo } from "mongoose";
import {
  CODE,
  databaseOf,
  type Defined,
  defineLedger,
  hasCode,
  isRefusal,
  type Ledger,
  openStore,
  stateOf,
  type Store,
  upkeepDone,
  waitAtMost,
} from "../../internal.js";
import { copyLayout } from "./sharding.js";

const WIND_DOWN_MS = 3_000;

const DEFINITION = {
  amounts: "string",
  closing: true,
  timeZone: "UTC",
  transaction: { refused: Boolean },
  accounts: { Bank: { type: "asset" }, Sales: { type: "income" }, Wallet: { type: "liability", min: 0 } },
} as const;

export type TrialLedger = Ledger<
  Defined<
    typeof DEFINITION.transaction,
    Record<never, never>,
    undefined,
    Record<never, never>,
    "string",
    never,
    keyof typeof DEFINITION.accounts,
    undefined
  >
>;

/** An address for each host that `uri` lists. */
function addressesIn(uri: string): string[] {
  const [, before, hosts, after] = /^(mongodb:\/\/(?:[^@/?#]*@)?)([^/?#]+)(.*)$/s.exec(uri) ?? [];
  return hosts?.split(",").map((host) => before + host + after) ?? [uri];
}

export class Trial {
  readonly prefix = `typed_ledger_doctor_${randomBytes(6).toString("hex")}`;
  /** Each has a connection of its own, as the processes of an app have. */
  readonly ledgers: TrialLedger[];
  /** The connections take these in turn. On a cluster there is one for each router. */
  readonly addresses: string[];
  /** What the names of its books start with, which decides their shard. */
  bookPrefix: string = "";
  private readonly connections = Array.from({ length: 3 }, () => mongoose.createConnection());
  private isOpened = false;
  private running: Promise<void> = Promise.resolve();

  /** `store` is used for what is done by hand, and to drop the collections. */
  constructor(
    readonly store: Store,
    uri: string,
    /** Aborted when the user interrupts the command, or its time is up. */
    readonly signal: AbortSignal,
  ) {
    this.addresses = store.topology === "sharded" ? addressesIn(uri).slice(0, this.connections.length) : [uri];
    this.ledgers = this.connections.map((connection) =>
      defineLedger({ ...DEFINITION, connection, prefix: this.prefix }),
    );
  }

  get topology(): Store["topology"] {
    return this.store.topology;
  }

  /** Runs a check until it ends, or `signal` is aborted. A check that is cut off ends when its connections close. */
  run(check: () => Promise<string>): Promise<string> {
    const { signal } = this;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      signal.addEventListener("abort", () => reject(signal.reason));
      this.running = check().then(resolve, reject);
    });
  }

  /** Connects, and makes the collections. */
  async open(): Promise<void> {
    // Nothing is created that this user could not drop again. The collection does not exist, so this only tests that.
    await this.dropCollection(`${this.prefix}_none`).catch((error: unknown) => {
      throw isRefusal(error) ? new Error("This user may not drop collections, so none were created.") : error;
    });
    this.isOpened = true;
    const options = { appName: "typed-ledger doctor", autoCreate: true, autoIndex: true };
    const { addresses } = this;
    await Promise.all(
      this.connections.map((each, index) => each.openUri(addresses[index % addresses.length]!, options)),
    );
    // This lets a check make the server refuse a line.
    await this.store.db.createCollection(`${this.prefix}_transactions`, { validator: { refused: { $ne: true } } });
    if (this.topology !== "sharded") await this.ledgers[0]!.syncIndexes();
  }

  /** On a cluster, this follows `open`. It shards the collections as the ledger's are, and resolves to how many have a key. */
  async layOut(): Promise<number> {
    const [ledger] = this.ledgers;
    try {
      const { sharded, bookPrefix } = await copyLayout(
        this.store,
        await openStore(stateOf(ledger)!.layout),
        this.signal,
      );
      this.bookPrefix = bookPrefix;
      return sharded;
    } finally {
      if (!this.signal.aborted) await ledger!.initModels();
    }
  }

  collection(name: "transactions" | "journals"): mongo.Collection {
    return this.store.db.collection(`${this.prefix}_${name}`);
  }

  private async dropCollection(name: string): Promise<void> {
    await this.store.db.dropCollection(name).catch((error: unknown) => {
      if (!hasCode(error, CODE.namespaceNotFound)) throw error;
    });
  }

  /**
   * Work that is under way gets a moment to end, since a transaction that is cut off could block the drop for a minute.
   * Then the connections close, so that nothing can create a collection again.
   */
  async drop(): Promise<void> {
    if (!this.isOpened) return;
    await waitAtMost(WIND_DOWN_MS, this.running);
    const open = this.ledgers.filter((_, index) => databaseOf(this.connections[index]!));
    const upkeep = open.map(async (ledger) => upkeepDone(await openStore(stateOf(ledger)!.layout)));
    await waitAtMost(WIND_DOWN_MS, Promise.allSettled(upkeep));
    await Promise.allSettled(this.connections.map((connection) => connection.close()));
    try {
      const own = { name: { $regex: `^${this.prefix}_` } };
      const found = this.store.db.listCollections(own, { nameOnly: true, authorizedCollections: true });
      for (const { name } of await found.toArray()) await this.dropCollection(name);
    } catch (cause) {
      throw new Error(`Drop the collections ${this.prefix}_* yourself. Dropping them failed: ${String(cause)}`, {
        cause,
      });
    }
  }
}
