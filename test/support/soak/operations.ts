// Chooses the soak's operations. They aim at what other callers have just made, so that processes race for it.
import mongoose from "mongoose";
import {
  BOOKS,
  CAP,
  CARDS,
  CLOSED_BOOKS,
  EDITED_BY_DRIVER,
  EDITED_BY_MODEL,
  HAS_CAPS,
  ITEMS,
  NOTICE_MS,
  WALLETS,
} from "./app.js";

/** This wallet has many small holds that last. The others have large ones that expire within moments. */
const CROWDED = WALLETS[0];
const RECENT = 6;
/** After this many operations, each process moves on to the next book. */
const MOVE_ON_EVERY = 1_500;
/** These go to any book, whichever one their process has. */
const ANYWHERE = ["balance", "statement", "available", "used", "close", "edit"];
const [JANUARY, MID_FEBRUARY, MARCH] = ["2024-01-10", "2024-02-15T15:00Z", "2024-03-20"].map((text) => new Date(text));
const FILTERS = [{}, {}, { channel: "web" }, { flagged: true }, { reviewed: true }, { end_date: MID_FEBRUARY }];

/** How often each kind is chosen, out of 224. */
const WEIGHTS = {
  topUp: 36,
  transaction: 12,
  sale: 16,
  draw: 8,
  drain: 2,
  transfer: 20,
  hold: 23,
  adjust: 3,
  capture: 16,
  release: 2,
  refund: 11,
  void: 6,
  status: 2,
  close: 2,
  edit: 3,
  balance: 23,
  statement: 3,
  available: 12,
  pay: 16,
  setCap: 4,
  used: 4,
};
/** The writes that a transaction of the app's is made of. */
const PARTS = ["topUp", "topUp", "topUp", "sale", "draw", "transfer", "hold", "pay", "refund", "void"];
const WITH_DEADLINES = ["commit", "hold", "capture", "refund", "void"];
const CHOICES = Object.entries(WEIGHTS).flatMap(([name, weight]) => Array(weight).fill(name));

export class Operations {
  count = 0;
  /** What is known to exist in each book. Only its `editable` entries are edited, and nothing else aims at those. */
  known = new Map(BOOKS.map((book) => [book, { entries: [], holds: [], lasting: [], editable: [], frozen: [] }]));
  lastEditByDriver = 0;
  /** For each card of each book, what the acknowledged payments come to. */
  paid = new Map();

  constructor(random, strays) {
    this.random = random;
    this.strays = strays;
  }

  /** Enough entries for every process to keep totals, and enough holds to crowd a wallet. */
  *opening() {
    for (const book of BOOKS) {
      for (let index = 0; index < 120; index++) {
        const topUp = this.topUp(book, WALLETS[index % WALLETS.length], 10);
        if (!CLOSED_BOOKS.includes(book)) topUp.entry.date = this.pick([JANUARY, MARCH]);
        yield this.named(book, { ...topUp, isEditable: !CLOSED_BOOKS.includes(book) });
      }
      for (let index = 0; index < 30; index++) yield this.named(book, this.hold(book, CROWDED));
      if (HAS_CAPS) yield this.named(book, { kind: "setCap", account: CARDS[0], cap: null });
    }
  }

  usualBook(process) {
    return BOOKS[(process + Math.floor(this.count / MOVE_ON_EVERY)) % BOOKS.length];
  }

  next(process) {
    for (;;) {
      const choice = this.pick(CHOICES);
      const strays = ANYWHERE.includes(choice) || this.random(this.strays) === 0;
      const book = strays ? this.pick(BOOKS) : this.usualBook(process);
      const operation = choice === "transaction" ? this.transaction(book, process) : this[choice](book);
      if (!operation) continue;
      const isHurried = WITH_DEADLINES.includes(operation.kind) && this.random(10) === 0;
      return this.named(book, {
        ...operation,
        ...(isHurried && { deadlineMs: 1 + this.random(this.pick([20, 500])) }),
      });
    }
  }

  /** A write of the load that arrives at a fixed rate. It pays 1 into or out of the crowded wallet. */
  steady(process) {
    const [from, to] = this.random(2) === 0 ? ["Cash", CROWDED] : [CROWDED, "Cash"];
    const entry = {
      lines: [
        ["debit", from, 1],
        ["credit", to, 1],
      ],
    };
    return this.named(this.usualBook(process), { kind: "commit", entry, isSteady: true });
  }

  /** A transaction that sits on the lock which the steady load of `process` needs. */
  sitting(process) {
    const { book, entry } = this.steady(process);
    const parts = [this.named(book, { kind: "commit", entry })];
    const how = {
      form: "withTransaction",
      wait: "all",
      sitsMs: 1_500 + this.random(1_500),
      aborts: this.random(2) === 0,
    };
    return this.named(book, { kind: "transaction", parts, item: this.pick(ITEMS), ...how });
  }

  /** Only the odd processes have Mongoose's ambient transactions. */
  transaction(book, process) {
    const form = this.pick([
      "withTransaction",
      "connection",
      "mongoTransaction",
      "byHand",
      ...(process % 2 ? ["ambient", "ambient"] : []),
    ]);
    const wait = this.pick(["inOrder", "all", "all", "all", "race", "none"]);
    const parts = Array.from({ length: 1 + this.random(3) }, () => {
      const part = this[this.pick(PARTS)](book) ?? this.topUp(book);
      // Such a part may be called only after its attempt has failed.
      const isLate = wait === "all" && form === "mongoTransaction" && this.random(2) === 0;
      return this.named(book, { ...part, isEditable: false, ...(isLate && { afterMs: 1 + this.random(20) }) });
    });
    const how = { form, wait, patienceMs: this.random(30), aborts: this.random(5) === 0 };
    return { kind: "transaction", parts, item: this.pick(ITEMS), ...how };
  }

  /** Takes note of what an operation has made. */
  learn({ book, kind, account, isEditable, expiry, card, entry }, { id }) {
    if (card && kind === "commit") this.paid.set(book + card, (this.paid.get(book + card) ?? 0) + entry.lines[0][2]);
    const known = this.known.get(book);
    if (isEditable) known.editable.push({ target: id, account });
    else if (kind === "hold") (expiry ? known.holds : known.lasting).push(id);
    else if (kind === "freeze") known.frozen.push(account);
    else if (id) known.entries.push(id);
  }

  named(book, operation) {
    const key = `${operation.kind} ${++this.count}`;
    return { ...operation, book, key, ...(operation.entry && { entry: { ...operation.entry, memo: key } }) };
  }

  pick(list) {
    return list[this.random(list.length)];
  }

  amount() {
    return 1 + this.random(150);
  }

  /** One entry in four is dated a moment ago, where a closing may be about to pass. */
  commit(lines) {
    const extras = { channel: this.pick(["web", "shop"]) };
    const dated = this.random(4) === 0 && { date: new Date(Date.now() - this.random(500)) };
    return { kind: "commit", entry: { ...dated, lines: lines.map((line) => [...line, extras]) } };
  }

  topUp(book, account = this.pick(WALLETS), amount = this.amount()) {
    const isEditable = !CLOSED_BOOKS.includes(book) && this.random(3) === 0;
    const lines = [
      ["debit", "Cash", amount],
      ["credit", account, amount],
    ];
    return { ...this.commit(lines), account, isEditable };
  }

  sale() {
    const price = this.amount();
    const fee = 1 + this.random(9);
    return this.commit([
      ["debit", this.pick(WALLETS), price + fee],
      ["credit", "Sales", price],
      ["credit", "Fees", fee],
    ]);
  }

  /** An order with a fee that draws on two wallets. */
  drawn(from = this.random(WALLETS.length)) {
    const [price, fee] = [this.amount(), 1 + this.random(9)];
    return [
      ["draw", [WALLETS[from], WALLETS[(from + 1) % WALLETS.length]], price + fee],
      ["credit", "Sales", price],
      ["credit", "Fees", fee],
    ];
  }

  draw() {
    return this.commit(this.drawn());
  }

  drain() {
    return this.commit([["drain", this.pick(WALLETS), "Cash"]]);
  }

  transfer() {
    const amount = this.amount();
    return this.commit([
      ["debit", this.pick(WALLETS), amount],
      ["credit", this.pick(WALLETS), amount],
    ]);
  }

  hold(book, account = this.pick(WALLETS)) {
    const amount = account === CROWDED ? 2 + this.random(3) : 1 + this.amount();
    const lines = [
      ["debit", account, amount],
      ["credit", "Sales", amount],
    ];
    if (account === CROWDED) return { kind: "hold", entry: { lines } };
    const entry = { lines: this.random(3) > 0 ? lines : this.drawn(WALLETS.indexOf(account)) };
    return { kind: "hold", entry, expiry: this.expiry() };
  }

  /** A payment by card, or a hold for one. Now and then it is one that must be accepted. */
  pay() {
    const [card, amount] = [this.pick([CARDS[0], ...CARDS]), 2 + this.random(40)];
    const lines = [
      ["debit", card, amount],
      ["credit", "Sales", amount],
    ];
    const write = this.random(3) > 0 ? this.commit(lines) : { kind: "hold", entry: { lines }, expiry: this.expiry() };
    return HAS_CAPS ? { ...write, card, ...(this.random(8) === 0 && { ignoreLimits: ["caps"] }) } : undefined;
  }

  /** It opens the card. The cap keeps just ahead of what was paid, so that callers go on racing for what is left. */
  setCap(book) {
    const account = this.pick([CARDS[0], ...CARDS]);
    const cap = Math.round(1.2 * (this.paid.get(book + account) ?? 0)) + this.random(2 * CAP);
    return HAS_CAPS && { kind: "setCap", account, cap };
  }

  used() {
    return HAS_CAPS && { kind: "used", query: { account: this.pick(CARDS) } };
  }

  expiry() {
    return { expiresIn: 20 + this.random(this.pick([1_000, 5_000])) };
  }

  someHold(book) {
    const { holds, lasting } = this.known.get(book);
    return this.random(5) === 0 ? lasting.splice(this.random(lasting.length), 1)[0] : this.pick(holds.slice(-2));
  }

  capture(book) {
    const target = this.someHold(book);
    const part = this.pick([{}, { amount: 1 }, { amount: 1 + this.random(40), final: false }]);
    const of = part.amount && this.random(3) === 0 ? { of: "Sales" } : {};
    const lines = [this.pick(WALLETS), "Sales"].map((account) => ({ account, amount: 2 }));
    const date = new Date(Date.now() - this.random(500));
    const others = [{ amount: this.amount(), exceed: true }, { late: true }, { late: true, date }, { lines }];
    return target && { kind: "capture", target, ...(this.random(3) === 0 ? this.pick(others) : { ...part, ...of }) };
  }

  adjust(book) {
    const target = this.pick(this.known.get(book).holds.slice(-2));
    return target && { kind: "adjust", target, amount: this.amount() };
  }

  release(book) {
    const target = this.someHold(book);
    return target && { kind: "release", target };
  }

  refund(book) {
    const target = this.pick(this.known.get(book).entries.slice(-RECENT));
    const amount = 1 + this.random(60);
    const lines = [this.pick(WALLETS), this.pick(["Sales", "Cash"])].map((account) => ({ account, amount }));
    const forms = [{ amount }, { amount, of: this.pick(["Sales", "Cash"]) }, { lines }, { all: true }];
    return (
      target && {
        kind: "refund",
        target,
        ...this.pick(forms),
        ...(this.random(4) === 0 && { extras: { channel: "web" } }),
      }
    );
  }

  void(book) {
    const target = this.pick(this.known.get(book).entries.slice(-RECENT));
    return target && { kind: "void", target };
  }

  status(book) {
    const account = this.known.get(book).frozen.shift();
    return account ? { kind: "unfreeze", account } : { kind: "freeze", account: this.pick(WALLETS) };
  }

  close(book) {
    return CLOSED_BOOKS.includes(book) && { kind: "close", through: new Date(Date.now() - this.pick([1, 200])) };
  }

  edit(book) {
    const { editable } = this.known.get(book);
    if (editable.length === 0) return undefined;
    const take = () => editable.splice(this.random(editable.length), 1)[0];
    if (book === EDITED_BY_MODEL) {
      const kind = this.pick(["flagByModel", "flagByModel", "redateByModel", "deleteByModel"]);
      return { kind, ...take(), date: this.pick([JANUARY, MARCH]), noticeMs: 0 };
    }
    // Edits by the driver are far apart, so that each must be noticed by itself.
    if (book !== EDITED_BY_DRIVER || Date.now() - this.lastEditByDriver < 2 * NOTICE_MS) return undefined;
    this.lastEditByDriver = Date.now();
    const kind = this.pick(["flagByDriver", "deleteByDriver", "reverseByDriver", "reverseByDriver"]);
    return { kind, ...take(), copy: new mongoose.Types.ObjectId(), noticeMs: NOTICE_MS };
  }

  balance() {
    return { kind: "balance", query: { account: this.pick([...WALLETS, "Wallets", "Sales"]), ...this.pick(FILTERS) } };
  }

  /** The newest page of a statement closes at the balance. */
  statement() {
    return { ...this.balance(), kind: "statement" };
  }

  available() {
    return { kind: "available", query: { account: this.pick([CROWDED, ...WALLETS]) } };
  }
}
