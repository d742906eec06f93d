// Runs the model test's writes on a real book and on the model, and compares every outcome.
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { entryFrom } from "./calls.js";
import { errorOf } from "./ledger.js";
import { Model } from "./model.js";

const text = (cents, places = 2) => (cents / 100 + 0).toFixed(places);

export class ModelRun {
  model = new Model((account) => {
    if (account.startsWith("Card:")) return { min: 0, cap: 20_000, status: "closed" };
    const isLimited = this.money && /^(Wallet|Bonus):/.test(account);
    return isLimited ? { min: 0, max: 50_000, atEveryDate: account.endsWith(":2") } : undefined;
  });
  keyed = [];
  keys = 0;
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

  async record(journal, lines, reverses, refunds) {
    const { timestamp } = await this.ledger.lines.findOne({ _id: journal._transactions[0] });
    const stored = lines.map((line, index) => ({ ...line, id: String(journal._transactions[index]) }));
    const entry = {
      id: String(journal._id),
      date: journal.datetime.getTime(),
      timestamp: timestamp.getTime(),
      lines: stored,
      reverses,
      refunds,
    };
    this.model.entries.push(entry);
    if (reverses) reverses.voidedBy = entry;
  }

  planned(move) {
    return { lines: this.linesOf(move), date: move.date };
  }

  /** Resolves to what `write` stored, or to nothing where the model refuses it too. */
  async attempt(entries, write, { also = [], ...options } = {}) {
    const refusals = [...also, ...this.model.refusals(entries, options)];
    if (refusals.length === 0) return write();
    expect(refusals).toContain((await errorOf(write)).name);
  }

  async commit({ move, by, keyed }) {
    const other = this.pick([undefined, ...this.others.writers], by);
    const options = keyed && !other?.isMedici ? { idempotencyKey: `key ${this.keys++}` } : undefined;
    const write = () =>
      other
        ? other.call("commit", this.name, this.describe(move), options)
        : entryFrom(this.book, this.describe(move)).commit(options);
    const journal = await this.attempt([this.planned(move)], write);
    if (journal) await this.record(journal, this.linesOf(move));
    if (journal && options) this.keyed.push({ move, options, journal });
  }

  async force({ move, ignoreLimits }) {
    const write = () => entryFrom(this.book, this.describe(move)).commit({ ignoreLimits });
    const journal = await this.attempt([this.planned(move)], write, { ignoreLimits });
    if (journal)
      expect(journal._ignored).toEqual(ignoreLimits === true ? undefined : this.model.passed(this.planned(move)));
    if (journal) await this.record(journal, this.linesOf(move));
    this.mayBePastLimits = true;
  }

  async burst({ moves }) {
    const commits = moves.map((move) => {
      const [[, debit, amount, extras], [, credit]] = this.describe(move).lines;
      const isTransfer = move.cents >= 0 && move.cents % 2 === 0;
      const entry = this.book.entry("Entry", move.date);
      return (
        isTransfer ? entry.transfer({ debit, credit }, amount, extras) : entryFrom(this.book, this.describe(move))
      ).commit();
    });
    await Promise.allSettled(commits);
    for (const [index, move] of moves.entries()) {
      const journal = await this.attempt([this.planned(move)], () => commits[index]);
      if (journal) await this.record(journal, this.linesOf(move));
    }
  }

  async commitAll({ moves }) {
    const entries = moves.map((move) => this.linesOf(move));
    const journals = await this.attempt(
      moves.map((move) => this.planned(move)),
      () => this.ledger.commitAll(moves.map((move) => entryFrom(this.book, this.describe(move)))),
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
    const { root, position } = this.model.rootOf(entry);
    const original = root.refunds;
    // Medici's void drops zero lines, and knows nothing of refunds.
    const suitsMedici = entry.lines[0].debit + entry.lines[0].credit !== 0 && !original && !this.model.refunded(entry);
    const other = this.pick([undefined, ...this.others.writers.filter((each) => !each.isMedici || suitsMedici)], by);
    const write = () =>
      other
        ? other.call("void", this.name, entry.id, undefined, useOriginalDate)
        : this.book.void(entry.id, undefined, {}, useOriginalDate);
    if (entry.voidedBy) return expect((await errorOf(write)).name).toBe("JournalAlreadyVoidedError");
    const lines = entry.lines.map((line) => ({ ...line, credit: line.debit, debit: line.credit }));
    const also = this.model.refunded(entry) > 0 ? ["RefundExceededError"] : [];
    if (original && position % 2 === 1) also.push(...this.refundRefusals(original, root.lines[0].credit));
    const planned = { lines, date: useOriginalDate ? entry.date : undefined, isReversal: true };
    const reversal = await this.attempt([planned], write, { also });
    expect(reversal?._ignored).toBeUndefined();
    if (reversal) await this.record(reversal, lines, entry);
  }

  refundRefusals(entry, cents) {
    const isTooMuch = cents > entry.lines[0].debit - this.model.refunded(entry);
    return [...(entry.voidedBy ? ["JournalAlreadyVoidedError"] : []), ...(isTooMuch ? ["RefundExceededError"] : [])];
  }

  async refund({ which, share, form, channel }) {
    const sales = this.model.entries.filter(
      ({ lines, reverses, refunds }) => !reverses && !refunds && lines[0].debit > 0 && lines.length === 2,
    );
    if (sales.length === 0) return;
    const entry = this.pick(sales.slice(-3), which);
    const left = entry.voidedBy ? 0 : entry.lines[0].debit - this.model.refunded(entry);
    expect((await this.book.refundable(entry.id)).amount).toBe(this.amount(left));
    const isAll = share === 1 && form !== "amount" && left > 0;
    const cents = isAll ? left : Math.ceil(entry.lines[0].debit * share);
    const [amount, [paid, earned]] = [text(cents), entry.lines];
    const replaced = form === "lines" && { channel };
    const lines = [
      { ...paid, debit: 0, credit: cents, ...replaced },
      { ...earned, debit: cents, credit: 0, ...replaced },
    ];
    const forms = {
      amount: { amount },
      of: { amount, of: paid.account === earned.account ? undefined : earned.account },
      lines: { lines: entry.lines.map(({ id }) => ({ _id: id, amount })) },
    };
    const write = () =>
      this.book.refund(entry.id, { ...(isAll ? { all: true } : forms[form]), extras: replaced || undefined });
    const journal = await this.attempt([{ lines, isReversal: true }], write, {
      also: this.refundRefusals(entry, cents),
    });
    if (journal) await this.record(journal, lines, undefined, entry);
  }

  /** The most that a plain line could take from an account, found by asking the model about such lines. */
  spare(move) {
    let [least, most] = [0, 50_000];
    while (least < most) {
      const cents = Math.ceil((least + most) / 2);
      const refusals = this.model.refusals([this.planned({ ...move, to: "Income", cents })], {});
      if (refusals.some((name) => name !== "PeriodClosedError")) most = cents - 1;
      else least = cents;
    }
    return least;
  }

  async draw({ move: given, topUp, which, isDrain, from }) {
    if (!this.money) return;
    const [first, last] = which % 2 ? [from ?? "Bonus:1", "Bonus:2"] : [from ?? "Bonus:2", "Bonus:1"];
    await this.commit({ move: { ...topUp, from: "Income", to: first, currency: given.currency }, by: 0 });
    const move = { ...given, from: first, cents: Math.abs(given.cents) + 1 };
    const spare = this.spare(move);
    const [debit, credit] = this.linesOf(isDrain ? { ...move, cents: spare } : move);
    const taken = Math.min(spare, debit.debit);
    const drawn = [
      { ...debit, debit: taken },
      { ...debit, account: last, debit: debit.debit - taken },
    ];
    const lines = [...(isDrain ? [debit] : drawn.filter((line) => line.debit > 0)), credit];
    const [[, , amount, extras]] = this.describe(move).lines;
    const entry = this.book.entry("Entry", move.date);
    if (isDrain) entry.drain(first, move.to, extras);
    else entry.draw([first, last], amount, extras).credit(move.to, amount, extras);
    const journal = await this.attempt([{ lines, date: move.date }], () => entry.commit());
    if (journal) await this.record(journal, lines);
  }

  async setTerms({ account, overdraft, status }) {
    if (!this.money) return;
    const { model } = this;
    const write = () => this.book.setAccount(account, { min: overdraft ? "-50" : null, status });
    const isInUse = ["USD", "EUR"].some(
      (currency) =>
        model.turnover({ account, currency }).some(({ debit, credit }) => debit !== credit) ||
        model.held(account, currency, 1) ||
        model.held(account, currency, -1),
    );
    const isHeld = model.openHolds().some(({ lines }) => lines.some((line) => line.account.startsWith(account)));
    if (status === "closed" && (isInUse || isHeld))
      return isInUse && expect((await errorOf(write)).name).toBe("AccountStatusError");
    await write();
    model.terms[account] = { min: overdraft ? -5000 : 0, status };
    this.mayBePastLimits = true;
    expect(await this.book.account(account)).toMatchObject({ status, min: { USD: overdraft ? "-50.00" : "0.00" } });
  }

  async close({ through }) {
    if (!this.money) return;
    const { model, book } = this;
    await this.endLate();
    const last = model.closings.at(-1) ?? -Infinity;
    if (through <= last) {
      await book.reopen("Too early");
      model.closings.pop();
    } else {
      const { lines } = await book.close(new Date(through));
      expect(lines).toBe(model.select({ start_date: last + 1, end_date: through }).length);
      model.closings.push(through);
    }
  }

  async watch({ move }) {
    const count = this.model.entries.length;
    let after;
    const opening = new AbortController();
    for await (const none of this.book.watch({
      signal: opening.signal,
      onCursor: (cursor) => ((after = cursor), opening.abort()),
    }))
      expect.unreachable(none);
    await this.commit({ move, by: count });
    if (this.model.entries.length === count) return;
    for await (const { lines } of this.book.watch({ after }))
      return expect(lines.map(({ _id }) => String(_id))).toEqual(this.model.entries.at(-1).lines.map(({ id }) => id));
  }

  async aborted({ move }) {
    const work = this.ledger.mongoTransaction(async (session) => {
      const query = this.query({ account: move.to, currency: move.currency });
      const lines = this.linesOf(move);
      const stored = await this.attempt([this.planned(move)], () =>
        entryFrom(this.book, this.describe(move)).commit({ session }),
      );
      const added = stored ? lines.filter(({ account }) => `${account}:`.startsWith(`${move.to}:`)).length : 0;
      expect((await this.book.balance(query, { session })).notes).toBe(this.model.select(query).length + added);
      throw new RangeError("Abort");
    });
    await expect(work).rejects.toThrow(RangeError);
  }

  /** Ends a transaction without waiting for the commits in it. */
  async unawaited({ moves, commits }) {
    const session = await this.ledger.connection.startSession();
    session.startTransaction();
    const writes = moves.map((move) => entryFrom(this.book, this.describe(move)).commit({ session }));
    await Promise.all([Promise.allSettled(writes), commits ? session.commitTransaction() : session.abortTransaction()]);
    await session.endSession();
    for (const [index, move] of moves.entries()) {
      if (!commits) expect((await errorOf(writes[index])).name).toBe("TransactionEndedError");
      const journal = commits && (await this.attempt([this.planned(move)], () => writes[index]));
      if (journal) await this.record(journal, this.linesOf(move));
    }
  }

  /** A commit whose signal is aborted before the call, or just after it. */
  async cancelled({ move, isLate }) {
    const leaving = new AbortController();
    if (!isLate) leaving.abort();
    const commit = entryFrom(this.book, this.describe(move)).commit({ signal: leaving.signal });
    leaving.abort();
    expect(await errorOf(commit)).toBe(leaving.signal.reason);
  }

  /** Writes in a transaction that commits only at some later step, after newer entries have been summed. */
  async beginLate({ move: given }) {
    const move = { ...given, from: "Assets:Cash", to: "Income" };
    if (this.model.isClosed(move.date)) return;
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
    const options = { idempotencyKey: `crash ${this.keys++}` };
    victim.call("commit", this.name, this.describe(move), options).catch(() => undefined);
    await sleep(which % 30);
    await victim.kill();
    const journal = await this.attempt([this.planned(move)], () =>
      entryFrom(this.book, this.describe(move)).commit(options),
    );
    if (journal) await this.record(journal, this.linesOf(move));
  }

  async hold({ move, ignoreLimits }) {
    const lines = this.linesOf({ ...move, cents: Math.abs(move.cents) + 1 });
    const planned = { lines, heldFor: move.date };
    const write = () => entryFrom(this.book, this.describe({ ...move, cents: lines[0].debit })).hold({ ignoreLimits });
    const hold = await this.attempt([planned], write, { ignoreLimits });
    if (hold) expect(hold._ignored).toEqual(ignoreLimits === true ? undefined : this.model.passed(planned));
    if (ignoreLimits) this.mayBePastLimits = true;
    if (hold) this.model.holds.push({ id: String(hold._id), lines, date: move.date, status: "open" });
  }

  /** A hold's lines for another amount. */
  resized = ({ lines }, cents) => [
    { ...lines[0], debit: cents },
    { ...lines[1], credit: cents },
  ];

  async capture({ which, half, final }) {
    if (this.model.holds.length === 0) return;
    const hold = this.pick(this.model.holds, which);
    const held = hold.lines[0].debit;
    const cents = half ? Math.ceil(held / 2) : held;
    const part = !final && cents < held && { final, idempotencyKey: `part ${this.keys++}` };
    const write = () => this.book.capture(hold.id, { amount: text(cents), ...part });
    if (!part && hold.captured?.cents === cents) return expect(String((await write())._id)).toBe(hold.captured.id);
    if (hold.status !== "open")
      return expect(await errorOf(write)).toMatchObject({ name: "HoldClosedError", status: hold.status });
    const [lines, date] = [this.resized(hold, cents), this.model.isClosed(hold.date) ? undefined : hold.date];
    // What stays held is judged together with the part.
    const rest = part && { ...hold, lines: this.resized(hold, held - cents) };
    if (rest) this.model.holds.push(rest);
    const journal = await this.attempt([{ lines, date, hasDateOfHold: true }], write, { except: hold });
    if (rest) this.model.holds.pop();
    if (!journal) return;
    if (lines[0].account.startsWith("Card:"))
      expect(journal.datetime.getUTCFullYear()).toBe(new Date().getUTCFullYear());
    Object.assign(hold, rest || { status: "captured", captured: { cents, id: String(journal._id) } });
    await this.record(journal, lines);
    this.model.entries.at(-1).isCapture = true;
  }

  /** A last capture in one of its other forms: of more than is held, of chosen lines, with a date, or after the expiry. */
  async clear({ which, form, date: given, isLate }) {
    if (this.model.openHolds().length === 0) return;
    const hold = this.pick(this.model.openHolds(), which);
    const [{ account: from, debit: held }, { account: to }] = hold.lines;
    const cents = form === "exceed" ? held + 1 + which : Math.ceil(held / 2);
    const [amount, lines] = [text(cents), this.resized(hold, cents)];
    const chosen = form === "lines" && from !== to && { lines: [from, to].map((account) => ({ account, amount })) };
    const options = { ...(chosen || { amount }), exceed: form === "exceed", late: isLate, date: given };
    if (isLate) await this.expire({ which });
    const date = given ?? (this.model.isClosed(hold.date) ? undefined : hold.date);
    const planned = { lines, date, hasDateOfHold: given === undefined };
    const journal = await this.attempt([planned], () => this.book.capture(hold.id, options), { except: hold });
    if (!journal) return;
    if (isLate) this.model.holds.push(hold);
    // A capture by amount is no repeat of one by lines.
    const isByLines = chosen && cents < held;
    Object.assign(hold, { status: "captured", captured: { cents: isByLines ? NaN : cents, id: String(journal._id) } });
    await this.record(journal, lines);
    this.model.entries.at(-1).isCapture = true;
  }

  async adjust({ which, cents }) {
    if (this.model.openHolds().length === 0) return;
    const hold = this.pick(this.model.openHolds(), which);
    const lines = this.resized(hold, cents);
    // The last keyed adjustment is delivered again, which must change nothing.
    const again = hold.adjustedBy && (await this.book.adjustHold(hold.id, hold.adjustedBy));
    if (again) expect(again.lines[0].debit).toBe(this.amount(hold.lines[0].debit));
    const options = { amount: text(cents), idempotencyKey: which % 2 ? undefined : `adjust ${this.keys++}` };
    const write = () => this.book.adjustHold(hold.id, options);
    const raised = cents > hold.lines[0].debit ? [{ lines, raisedFor: hold.date }] : [];
    if (await this.attempt(raised, write, { except: hold }))
      Object.assign(hold, { lines, adjustedBy: options.idempotencyKey && options });
    expect((await this.book.findHold(hold.id)).lines[0].debit).toBe(this.amount(hold.lines[0].debit));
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

  query({ currency, afterLine, ...query }) {
    const ids = this.model.select({}).map((line) => line.id);
    return {
      ...query,
      ...(this.money && { currency }),
      ...(afterLine !== undefined && ids.length > 0 && { start_tx_id: this.pick(ids, afterLine) }),
    };
  }
}
