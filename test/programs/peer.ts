// Answers calls from a test, as another process of the same app would. See `test/support/peer.ts`.
import mongoose from "mongoose";
import { importRelease } from "../../dev/releases.js";
import { callsOn } from "../support/calls.js";
import { perform } from "../support/soak/calls.js";

const { EJSON } = mongoose.mongo.BSON;
const { library, uri, definition, fields, book, eager, ambient, appName = "peer" } = JSON.parse(process.argv[2]);
const send = (message) => process.connected && process.send(EJSON.stringify(message));

async function load() {
  if (ambient) mongoose.set("transactionAsyncLocalStorage", true);
  await mongoose.connect(uri, { appName });
  if (library === "medici") {
    const medici = await import("medici");
    if (fields)
      medici.setTransactionSchema(mongoose.model("Medici_Transaction").schema.clone().clearIndexes().add(fields));
    return medici;
  }
  if (library !== "ours") return (await importRelease(library)).defineLedger({ transaction: fields, ...definition });
  if (eager) (await import("../support/thresholds.js")).lowerThresholds();
  return (await import("typed-ledger")).defineLedger({ transaction: fields, ...definition });
}

let deadline = 0;
const flooding = [];

const loading = load().then((ledger) => ({
  ...callsOn(ledger, book),
  ready: () => ledger.initModels(),
  perform: (operation) => perform(ledger, operation),
  version: () => mongoose.version,
  syncIndexes: () => ledger.syncIndexes(),
  deleteLines: (_journal) => ledger.models.Transaction.deleteMany({ _journal }),
  /** Any method of a book. */
  on: async (name, method, ...args) =>
    JSON.parse(JSON.stringify((await new ledger.Book(name, book)[method](...args)) ?? null)),

  /** Commits and voids for up to a minute, and reports each journal as it is acknowledged. */
  flood(name, callers) {
    const target = new ledger.Book(name, book);
    deadline = Date.now() + 60_000;
    const caller = async () => {
      for (let turn = 0; Date.now() < deadline; turn++) {
        const journal = await target
          .entry("Flood")
          .debit("Assets:Cash", 3)
          .credit("Income:A", 1)
          .credit("Income:B", 2)
          .commit();
        send({ acknowledges: journal._id });
        if (turn % 3 === 2) send({ acknowledges: (await target.void(journal._id))._id });
      }
    };
    for (let index = 0; index < callers; index++) flooding.push(caller());
  },

  async stop() {
    deadline = 0;
    await Promise.all(flooding);
  },
}));

process.on("disconnect", () => void mongoose.disconnect().finally(() => process.exit()));
process.on("message", async (text) => {
  const { id, name, args } = EJSON.parse(text);
  try {
    send({ id, result: await (await loading)[name](...args.map((each) => each ?? undefined)) });
  } catch (error) {
    send({ id, error: { name: error.constructor.name.replace(/^_/, ""), message: error.message, code: error.code } });
  }
});
