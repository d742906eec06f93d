// The app's own database transactions. Each stores an order, takes an item from stock, and makes some of the ledger's
// writes, its *parts*. The parts have no idempotency keys, so only the transaction keeps them from being stored twice.
import { setTimeout as sleep } from "node:timers/promises";

class GivenUp extends Error {}

async function byHand(session, work) {
  const isSharded = session.client.topology.description.type === "Sharded";
  for (let attempt = 1; ; attempt++) {
    session.startTransaction(isSharded ? { readConcern: "snapshot" } : {});
    try {
      await work(session);
      return await session.commitTransaction();
    } catch (error) {
      if (session.inTransaction()) await session.abortTransaction();
      if (!error.hasErrorLabel?.("TransientTransactionError")) throw error;
      await sleep(Math.random() * Math.min(5 * attempt, 200));
    }
  }
}

function runnerOf({ mongoTransaction }, connection, session, form) {
  return {
    withTransaction: (work) => session.withTransaction(work),
    byHand: (work) => byHand(session, work),
    connection: (work) => connection.transaction(work),
    ambient: (work) => connection.transaction(work),
    mongoTransaction,
  }[form];
}

/** How the app waits for its parts. With the last two, the transaction may end while they are running. */
const WAITS = {
  inOrder: async (start) => {
    for (const each of start) await each();
  },
  all: (start) => Promise.all(start.map((each) => each())),
  race: (start, { patienceMs }) => Promise.race([Promise.all(start.map((each) => each())), sleep(patienceMs)]),
  none: async (start) => start.forEach((each) => each()),
};

/** What an earlier try stored, if it stored anything, as an app finds out after a crash. */
async function outcomesIn(db, { key: order, parts }, session) {
  if (!(await db.collection("orders").findOne({ _id: order }, { session, readConcern: { level: "majority" } })))
    return undefined;
  // In causal order, these wait for a shard that has yet to apply the order's commit.
  const find = ({ kind, key }) =>
    kind === "hold"
      ? db.collection("medici_holds").findOne({ "journal.memo": key }, { session })
      : db.collection("medici_journals").findOne({ memo: key }, { session });
  const found = [];
  for (const part of parts) found.push({ id: (await find(part))?._id });
  return { parts: found };
}

/** `write(part, options)` makes one part. This resolves to what became of each, if the transaction committed. */
export async function transact(ledger, operation, write) {
  const { key, form, parts, wait, aborts, sitsMs, item } = operation;
  const connection = ledger.models.Transaction.db;
  const [orders, stock] = ["orders", "stock"].map((name) => connection.db.collection(name));
  const earlier = await connection.getClient().withSession((session) => outcomesIn(connection.db, operation, session));
  if (earlier) return earlier;

  const started = [];
  let outcomes;
  const work = async (session) => {
    const ofAttempt = (outcomes = parts.map(() => ({})));
    const options = form === "ambient" ? {} : { session };
    const start = parts.map((part, index) => () => {
      const writing = part.afterMs ? sleep(part.afterMs).then(() => write(part, options)) : write(part, options);
      const failed = ({ name, message }) => ({ error: { name, message } });
      started.push(writing.catch(failed).then((outcome) => (ofAttempt[index] = outcome)));
      return writing;
    });
    const taking = stock.updateOne({ _id: item }, { $inc: { taken: 1 } }, { session });
    try {
      await Promise.all([taking, WAITS[wait](start, operation)]);
    } finally {
      // The driver does not keep the app's own command from outliving the transaction, so the app must.
      await Promise.allSettled([taking]);
    }
    await orders.insertOne({ _id: key }, { session });
    if (sitsMs) await sleep(sitsMs);
    if (aborts) throw new GivenUp("The app gave up");
  };

  const session = await connection.startSession();
  try {
    await runnerOf(ledger, connection, session, form)(work);
  } finally {
    // The session lives on, as one does that an app keeps for a whole request.
    await Promise.all(started);
    await session.endSession();
  }
  return { parts: outcomes };
}
