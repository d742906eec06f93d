// What a process of the soak can be asked to do. Every write can be repeated, as an app repeats it after a crash.
import { entryFrom } from "../calls.js";
import { optionsOf } from "./app.js";
import { transact } from "./transactions.js";

/** `options` are those of every write: its key and its signal, or its session. */
function actionsOn(ledger, operation, options) {
  const { Book, models, mongoTransaction } = ledger;
  const { key, target, amount, of, lines, all, extras, final, exceed, late, date, ignoreLimits } = operation;
  const book = new Book(operation.book, optionsOf(operation.book));
  const idOf = async (writing) => ({ id: (await writing)._id });
  return {
    commit: () => idOf(entryFrom(book, operation.entry).commit({ ...options, ignoreLimits })),
    hold: () => idOf(entryFrom(book, operation.entry).hold({ ...options, ...operation.expiry, ignoreLimits })),
    capture: () => idOf(book.capture(target, { ...options, amount, of, lines, final, exceed, late, date })),
    adjust: () => book.adjustHold(target, { ...options, amount }).then(() => ({})),
    release: () => book.release(target).then(() => ({})),
    refund: () => idOf(book.refund(target, { ...options, reason: key, amount, of, lines, all, extras })),
    void: () => idOf(book.void(target, key, options)),
    transaction: () => transact(ledger, operation, (part, given) => actionsOn(ledger, part, given)[part.kind]()),
    freeze: () => book.setAccount(operation.account, { status: "frozen" }),
    unfreeze: () => book.setAccount(operation.account, { status: "open" }),
    setCap: () => book.setAccount(operation.account, { status: "open", caps: { year: operation.cap } }),
    close: () => book.close(operation.through),
    balance: () => book.balance(operation.query),
    statement: () => book.statement(operation.query, { order: "desc", limit: 3 }).then(({ closing }) => ({ closing })),
    available: () => book.available(operation.query),
    used: () => book.available(operation.query).then(({ caps }) => ({ used: caps.year.used })),
    rebuild: () => book.rebuild().then(() => ({})),
    verify: () => book.verify({ fields: true }),

    flagByModel: () => models.Transaction.updateMany({ _journal: target }, { $set: { "meta.flagged": true } }),
    redateByModel: () =>
      mongoTransaction(async (session) => {
        // The date is part of the shard key, so each update names one document, by its whole key.
        for (const [model, filter] of [
          [models.Journal, { _id: target }],
          [models.Transaction, { _journal: target }],
        ]) {
          for (const key of await model.find(filter, "book datetime", { session }).lean())
            await model.updateOne(key, { $set: { datetime: operation.date } }, { session });
        }
        return {};
      }),
    deleteByModel: () =>
      mongoTransaction(async (session) => {
        await models.Journal.deleteOne({ _id: target }, { session });
        return models.Transaction.deleteMany({ _journal: target }, { session });
      }),
    ...editsByDriver(models.Transaction.db.db, operation),
  };
}

/** These use no code of the library, and each is a transaction of the app's own. */
function editsByDriver(db, { target, copy }) {
  const lines = db.collection("medici_transactions");
  const journals = db.collection("medici_journals");
  const inTransaction = (edit) => db.client.withSession((session) => session.withTransaction(edit)).then(() => ({}));
  return {
    flagByDriver: () => lines.updateMany({ _journal: target }, { $set: { "meta.reviewed": true } }),
    deleteByDriver: () =>
      inTransaction(async (session) => {
        await journals.deleteOne({ _id: target }, { session });
        await lines.deleteMany({ _journal: target }, { session });
      }),
    // The copies keep the numbers of the originals, so they look like lines that the totals hold already.
    reverseByDriver: () =>
      inTransaction(async (session) => {
        if (await journals.findOne({ _id: copy }, { session })) return;
        const originals = await lines.find({ _journal: target }, { session, projection: { _id: 0 } }).toArray();
        const reversed = originals.map((line) => ({ ...line, _journal: copy, credit: line.debit, debit: line.credit }));
        const { insertedIds } = await lines.insertMany(reversed, { session });
        const journal = await journals.findOne({ _id: target }, { session });
        await journals.insertOne({ ...journal, _id: copy, _transactions: Object.values(insertedIds) }, { session });
      }),
  };
}

/** Resolves to the operation's result, and the times between which it ran. */
export async function perform(ledger, operation) {
  const start = Date.now();
  const signal = operation.deadlineMs && AbortSignal.timeout(operation.deadlineMs);
  const result = await actionsOn(ledger, operation, { idempotencyKey: operation.key, ...(signal && { signal }) })[
    operation.kind
  ]();
  return { start, end: Date.now(), result };
}
