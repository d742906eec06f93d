// The collections that `doctor --write` works in. Their names start with a random prefix, and they are dropped at the end.
import { randomBytes } from "node:crypto";
import mongoose, { type mongo } from "mongoose";
import { defineLedger } from "../../book/ledger.js";
import { stateOf } from "../../book/settings.js";
import type { Ledger } from "../../book/typed-ledger.js";
import type { Defined } from "../../infer/shape.js";
import { databaseOf } from "../../storage/connection.js";
import { CODE, hasCode } from "../../storage/failures.js";
import { openStore, type Store } from "../../storage/store.js";
import { upkeepDone } from "../../storage/totals/index.js";

const DEFINITION = {
  amounts: "string",
  closing: true,
  timeZone: "UTC",
  transaction: { ticket: { type: Number, unique: true, sparse: true } },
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

export class Trial {
  readonly prefix = `typed_ledger_doctor_${randomBytes(6).toString("hex")}`;
  /** Each has a connection of its own, as the processes of an app have. */
  readonly ledgers: TrialLedger[];
  private readonly connections = Array.from({ length: 3 }, () => mongoose.createConnection());

  /** `store` is used for what is done by hand, and to drop the collections. */
  constructor(
    private readonly store: Store,
    private readonly uri: string,
    /** Aborted when the user interrupts the command. A proof that waits must then stop waiting. */
    readonly signal: AbortSignal,
  ) {
    this.ledgers = this.connections.map((connection) =>
      defineLedger({ ...DEFINITION, connection, prefix: this.prefix }),
    );
  }

  /** Connects, and makes the collections. */
  async open(): Promise<void> {
    const options = { appName: "typed-ledger doctor", autoCreate: true, autoIndex: true };
    await Promise.all(this.connections.map((connection) => connection.openUri(this.uri, options)));
    await this.ledgers[0]!.syncIndexes();
  }

  collection(name: "transactions" | "journals"): mongo.Collection {
    return this.store.db.collection(`${this.prefix}_${name}`);
  }

  /**
   * Background work ends first, since a transaction that is cut off would block the drop for a minute. Then the
   * connections close, so that nothing can make a collection again.
   */
  async drop(): Promise<void> {
    const open = this.ledgers.filter((_, index) => databaseOf(this.connections[index]!));
    await Promise.allSettled(open.map(async (ledger) => upkeepDone(await openStore(stateOf(ledger)!.layout))));
    await Promise.allSettled(this.connections.map((connection) => connection.close()));
    const { db } = this.store;
    const own = { name: { $regex: `^${this.prefix}_` } };
    for (const { name } of await db.listCollections(own, { nameOnly: true, authorizedCollections: true }).toArray()) {
      await db.dropCollection(name).catch((error: unknown) => {
        if (!hasCode(error, CODE.namespaceNotFound)) throw error;
      });
    }
  }
}
