// Runs the model test's steps on a real book and on the model, and compares every answer.
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { entryFrom } from "./calls.js";
import { dropIfPresent, errorOf } from "./ledger.js";
import { Model } from "./model.js";

const text = (cents, places = 2) => (cents / 100 + 0).toFixed(places);

export class ModelRun {
  model = new Model((account) => (this.money && account.startsWith("Wallet:") ? { min: 0, max: 50_000 } : undefined));
  keyed = [];
  late = [];

  /** `money` says whether the ledger has text amounts, currencies and limits. `others` are processes that write too. */
  constructor(ledger, name, money, others) {
    Object.assign(this, { ledger, name, money, others, book: new ledger.Book(name) });
  }

  amount = (cents) => (this.money ? text(cents) : cents / 100 + 0);
  pick = (list, index) => list[index % list.length];

  linesOf({ from, to, cents, channel, client, currency }) {
    const extras = { channel, ...(client && { client }), ...(this.money && { currency }) };
    return [
      { account: from, debit: cents, credit: 0, ...extras },
      { account: to, debit: 0, credit: cents, ...extras },
    ];
  }

  describe(move) {
    const lines = this.linesOf(move).map(({ account, debit, credit, ...extras }, index) => [
      index ? "credit" : "debit",
      account,
      text(move.cents),
      extras,
    ]);
    return { date: move.date, lines };
  }

  async record(journal, lines, reverses) {
    const { timestamp } = await this.ledger.lines.findOne({ _id: journal._transactions[0] });
    const stored = lines.map((line, index) => ({ ...line, id: String(journal._transactions[index]) }));
    const entry = {
      id: String(journal._id),
      date: journal.datetime.getTime(),
      timestamp: timestamp.getTime(),
      lines: stored,
      reverses,
    };
    this.model.entries.push(entry);
    if (reverses) reverses.voidedBy = entry;
  }

  /** Resolves to what `write` stored, or to nothing where the model says that a limit refuses it. */
  async attempt(entries, write, except) {
    if (this.model.allows(entries, except)) return write();
    expect((await errorOf(write)).name).toBe("BalanceLimitError");
  }

  async commit({ move, by, keyed }) {
    const other = this.pick([undefined, ...this.others.writers], by);
    const options = keyed && !other?.isMedici ? { idempotencyKey: `key ${this.keyed.length}` } : undefined;
    const write = () =>
      other
        ? other.call("commit", this.name, this.describe(move), options)
        : entryFrom(this.book, this.describe(move)).commit(options);
    const journal = await this.attempt([this.linesOf(move)], write);
    if (journal) await this.record(journal, this.linesOf(move));
    if (journal && options) this.keyed.push({ move, options, journal });
  }

  async burst({ moves }) {
    const commits = moves.map((move) => entryFrom(this.book, this.describe(move)).commit());
    await Promise.allSettled(commits);
    for (const [index, move] of moves.entries()) {
      const journal = await this.attempt([this.linesOf(move)], () => commits[index]);
      if (journal) await this.record(journal, this.linesOf(move));
    }
  }

  async commitAll({ moves }) {
    const entries = moves.map((move) => this.linesOf(move));
    const journals = await this.attempt(entries, () =>
      this.ledger.commitAll(moves.map((move) => entryFrom(this.book, this.describe(move)))),
    );
    for (const [index, journal] of (journals ?? []).entries()) await this.record(journal, entries[index]);
  }

  async repeat({ which, altered }) {
    if (this.keyed.length === 0) return;
    const { move, options, journal } = this.pick(this.keyed, which);
    const commit = entryFrom(this.book, this.describe({ ...move, cents: move.cents + Number(altered) })).commit(
      options,
    );
    if (altered) expect((await errorOf(commit)).name).toBe("IdempotencyConflictError");
    else expect(String((await commit)._id)).toBe(String(journal._id));
  }

  async void({ which, by, useOriginalDate }) {
    if (this.model.entries.length === 0) return;
    // Mostly a recent entry, so that chains grow long.
    const entry = this.pick(this.model.entries.slice(which % 2 ? -2 : 0), which >> 1);
    // Medici's void drops zero lines.
    const other = this.pick(
      [
        undefined,
        ...this.others.writers.filter((each) => !each.isMedici || entry.lines[0].debit + entry.lines[0].credit !== 0),
      ],
      by,
    );
    const write = () =>
      other
        ? other.call("void", this.name, entry.id, undefined, useOriginalDate)
        : this.book.void(entry.id, undefined, {}, useOriginalDate);
    if (entry.voidedBy) return expect((await errorOf(write)).name).toBe("JournalAlreadyVoidedError");
    const lines = entry.lines.map((line) => ({ ...line, credit: line.debit, debit: line.credit }));
    const reversal = await this.attempt([lines], write);
    if (reversal) await this.record(reversal, lines, entry);
  }

  async aborted({ move }) {
    const work = this.ledger.mongoTransaction(async (session) => {
      const query = this.query({ account: move.to, currency: move.currency });
      const lines = this.linesOf(move);
      const stored = await this.attempt([lines], () => entryFrom(this.book, this.describe(move)).commit({ session }));
      const added = stored ? lines.filter(({ account }) => `${account}:`.startsWith(`${move.to}:`)).length : 0;
      expect((await this.book.balance(query, { session })).notes).toBe(this.model.select(query).length + added);
      throw new RangeError("Abort");
    });
    await expect(work).rejects.toThrow(RangeError);
  }

  /** Writes in a transaction that commits only at some later step, after newer entries have been summed. */
  async beginLate({ move: given }) {
    const move = { ...given, from: "Assets:Cash", to: "Income" };
    const session = await this.ledger.connection.startSession();
    session.startTransaction();
    this.late.push({ session, move, journal: await entryFrom(this.book, this.describe(move)).commit({ session }) });
  }

  async endLate() {
    for (const { session, move, journal } of this.late.splice(0)) {
      await session.commitTransaction();
      await session.endSession();
      await this.record(journal, this.linesOf(move));
    }
  }

  /** Kills a process in the middle of a commit, and settles the doubt by repeating its key. */
  async crash({ move, which }) {
    const victim = await this.others.victim();
    if (!victim) return;
    const options = { idempotencyKey: `crash ${this.model.entries.length} ${which}` };
    victim.call("commit", this.name, this.describe(move), options).catch(() => undefined);
    await sleep(which % 30);
    await victim.kill();
    const journal = await this.attempt([this.linesOf(move)], () =>
      entryFrom(this.book, this.describe(move)).commit(options),
    );
    if (journal) await this.record(journal, this.linesOf(move));
  }

  async hold({ move }) {
    const lines = this.linesOf({ ...move, cents: Math.abs(move.cents) + 1 });
    const hold = await this.attempt([lines], () =>
      entryFrom(this.book, this.describe({ ...move, cents: lines[0].debit })).hold(),
    );
    if (hold) this.model.holds.push({ id: String(hold._id), lines, status: "open" });
  }

  async capture({ which, half }) {
    if (this.model.holds.length === 0) return;
    const hold = this.pick(this.model.holds, which);
    const cents = half ? Math.ceil(hold.lines[0].debit / 2) : hold.lines[0].debit;
    const write = () => this.book.capture(hold.id, { amount: text(cents) });
    if (hold.captured?.cents === cents) return expect((await write())._id).toEqual(hold.captured.id);
    if (hold.status !== "open")
      return expect(await errorOf(write)).toMatchObject({ name: "HoldClosedError", status: hold.status });
    const lines = [
      { ...hold.lines[0], debit: cents },
      { ...hold.lines[1], credit: cents },
    ];
    const journal = await this.attempt([lines], write, hold);
    if (!journal) return;
    Object.assign(hold, { status: "captured", captured: { cents, id: journal._id } });
    await this.record(journal, lines);
  }

  async release({ which }) {
    if (this.model.holds.length === 0) return;
    const hold = this.pick(this.model.holds, which);
    if (hold.status === "captured") expect((await errorOf(this.book.release(hold.id))).name).toBe("HoldClosedError");
    else hold.status = (await this.book.release(hold.id)).status;
  }

  async expire({ which }) {
    if (this.model.openHolds().length === 0) return;
    const hold = this.pick(this.model.openHolds(), which);
    const holds = this.ledger.db.collection("medici_holds");
    await holds.updateOne({ $expr: { $eq: [{ $toString: "$_id" }, hold.id] } }, { $set: { expiresAt: new Date(1) } });
    this.model.holds.splice(this.model.holds.indexOf(hold), 1);
    expect(await errorOf(this.book.capture(hold.id))).toMatchObject({ status: "expired" });
  }

  rebuild() {
    return this.book.rebuild();
  }

  dropTotals() {
    return dropIfPresent(this.ledger.totals);
  }

  query({ currency, afterLine, ...query }) {
    const ids = this.model.select({}).map((line) => line.id);
    return {
      ...query,
      ...(this.money && { currency }),
      ...(afterLine !== undefined && ids.length > 0 && { start_tx_id: this.pick(ids, afterLine) }),
    };
  }

  async read({ query: given, size, by }) {
    const { book, model, amount } = this;
    const query = this.query(given);
    const ids = (rows) => rows.map((row) => String(row._id ?? row.id));
    const [oldest, newest] = [model.select(query), ids(model.select(query, -1))];
    const balance = { balance: amount(model.balance(query)), notes: oldest.length };
    expect(await book.balance(query)).toEqual(balance);
    const other = this.pick(
      this.others.writers.filter((each) => !each.isMedici),
      by,
    );
    expect(await other.call("balance", this.name, query)).toEqual(balance);

    const { results, total } = await book.ledger({ ...query, perPage: size, page: 2 });
    expect([ids(results), total]).toEqual([newest.slice(size, 2 * size), newest.length]);
    const first = await book.page(query, { limit: size });
    const second = first.next ? await book.page(query, { limit: 1000, after: first.next }) : { results: [] };
    expect(ids([...first.results, ...second.results])).toEqual(newest);
    const streamed = [];
    for await (const row of book.stream(query, { order: "asc" })) streamed.push(row);
    expect(ids(streamed)).toEqual(ids(oldest));

    let running =
      query.start_date === undefined
        ? 0
        : model.balance({ ...query, start_date: undefined, end_date: query.start_date - 1 });
    for (let after, seen = 0, pages = 0; after !== null && pages < 3; pages++, seen += size) {
      const statement = await book.statement(query, { limit: size, after });
      expect(statement.opening).toBe(amount(running));
      const expected = oldest
        .slice(seen, seen + size)
        .map((line) => [line.id, amount((running += line.credit - line.debit))]);
      expect([statement.lines.map((line) => [String(line._id), line.balance]), statement.closing]).toEqual([
        expected,
        amount(running),
      ]);
      after = statement.next;
    }

    const rows = model.turnover(query, size).map(({ account, debit, credit }) => ({
      account,
      debit: amount(debit),
      credit: amount(credit),
      balance: amount(credit - debit),
    }));
    expect((await book.trialBalance(query, { depth: size })).rows).toEqual(rows);
    expect(await book.listAccounts()).toEqual(model.accounts());
    await this.readHolds(given.currency);
  }

  async readHolds(givenCurrency) {
    const { book, model, amount } = this;
    const query = this.query({ account: "Wallet:1", currency: givenCurrency });
    const [posted, held] = [model.balance(query), -model.held("Wallet:1", query.currency, -1)];
    expect(await book.available(query)).toEqual({
      posted: amount(posted),
      held: amount(held),
      available: amount(posted - held),
    });
    expect((await book.listHolds()).map(({ _id }) => String(_id)).sort()).toEqual(
      model
        .openHolds()
        .map(({ id }) => id)
        .sort(),
    );
    if (!this.money) return;
    const of = (account) => model.balance({ ...query, account });
    const { assets, liabilities, equity } = await book.balanceSheet({ currency: query.currency });
    expect([assets.total, liabilities.total, equity.earnings]).toEqual(
      [-of("Assets"), of("Wallet"), of("Income")].map(amount),
    );
  }

  async finish() {
    await this.endLate();
    await this.read({ query: { currency: "USD" }, size: 3, by: 0 });
    await this.read({ query: { currency: "USD", excludeVoided: true }, size: 3, by: 1 });
    expect(await this.book.verify()).toMatchObject({ problems: [], journals: this.model.entries.length });
  }
}
