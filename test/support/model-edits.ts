// What happens to a book behind the ledger's back, done to a real one and to the model.
import { setTimeout as sleep } from "node:timers/promises";
import mongoose from "mongoose";
import { stateOf } from "../../src/book/settings.js";
import { searchLagMs } from "../../src/cache/index.js";
import { openStore } from "../../src/storage/store.js";
import { tuning } from "../../src/storage/tuning.js";
import { backUp, dropIfPresent } from "./ledger.js";

const RECORDS = ["transactions", "journals", "holds", "keys", "terms", "closings"];
const collections = ({ ledger }, names) => names.map((name) => ledger.db.collection(`medici_${name}`));
const idOf = ({ id }) => new mongoose.Types.ObjectId(id);
/** After this long, every process searches the server's history before it trusts totals. */
const untilNoticed = async ({ ledger }) =>
  sleep(2 * tuning.searchEveryMs + searchLagMs(await openStore(stateOf(ledger).layout)) + 10);

/** Edits one entry that nothing else refers to, through the ledger's models or through the driver. */
async function editing(run, { which, route }, edit) {
  const { model, ledger } = run;
  const isFree = (entry) =>
    !entry.reverses &&
    !entry.voidedBy &&
    !entry.refunds &&
    !model.isClosed(entry.date) &&
    !model.entries.some(({ refunds }) => refunds === entry) &&
    !run.keyed.some(({ journal }) => String(journal._id) === entry.id) &&
    entry.lines.every(({ account }) => !/^(Wallet|Card)/.test(account)) &&
    !entry.isCapture;
  const entry = run.pick(model.entries.filter(isFree), which);
  if (!entry) return;
  const { Transaction, Journal } = ledger.models;
  if (route === "driver") await edit(entry, ledger.lines, ledger.journals, {}).then(() => untilNoticed(run));
  else if (route === "model") await edit(entry, Transaction, Journal, {});
  else {
    // The totals may have been dropped, and a transaction across shards cannot create their collection.
    if ((await openStore(stateOf(ledger).layout)).topology === "sharded") await ledger.initModels();
    await ledger.mongoTransaction((session) => edit(entry, Transaction, Journal, { session }));
  }
}

export const EDITS = {
  editField: (run, step) =>
    editing(run, step, async (entry, lines, _, options) => {
      await lines.updateMany({ _journal: idOf(entry) }, { $set: { channel: step.channel } }, options);
      for (const line of entry.lines) line.channel = step.channel;
    }),

  editAmount: (run, step) =>
    editing(run, step, async (entry, lines, _, options) => {
      const amount = run.money ? mongoose.Types.Decimal128.fromString(run.amount(step.cents)) : run.amount(step.cents);
      for (const [index, side] of ["debit", "credit"].entries()) {
        await lines.updateOne({ _id: idOf(entry.lines[index]) }, { $set: { [side]: amount } }, options);
        entry.lines[index][side] = step.cents;
      }
    }),

  remove: (run, step) =>
    editing(run, step, async (entry, lines, journals, options) => {
      await lines.deleteMany({ _journal: idOf(entry) }, options);
      await journals.deleteOne({ _id: idOf(entry) }, options);
      run.model.entries = run.model.entries.filter((each) => each !== entry);
    }),

  async wipe(run) {
    await run.endLate();
    for (const collection of collections(run, RECORDS)) await collection.deleteMany({});
    Object.assign(run.model, { entries: [], holds: [], terms: {}, closings: [] });
    run.keyed = [];
  },

  /** Takes a backup, or restores the one that was taken. */
  async restore(run, { withTotals }) {
    await run.endLate();
    const { backup } = run;
    if (backup) {
      await backup.restore();
      Object.assign(run.model, backup.model);
      Object.assign(run, { keyed: backup.keyed, backup: undefined });
      // Other processes go on folding while the documents come back one by one.
      return untilNoticed(run);
    }
    const { bounds, ...model } = run.model;
    const restore = await backUp(...collections(run, withTotals ? [...RECORDS, "totals"] : RECORDS));
    run.backup = { restore, model: structuredClone(model), keyed: [...run.keyed] };
  },

  rebuild: ({ book }) => book.rebuild(),
  dropTotals: ({ ledger }) => dropIfPresent(ledger.totals),
};
