// A ledger in plain arrays and whole cents, written without the library, for the model test to compare against.

const under = (account, root) => account === root || account.startsWith(`${root}:`);
const sum = (items, pick) => items.reduce((total, item) => total + pick(item), 0);
const yearOf = (date) => new Date(date ?? Date.now()).getUTCFullYear();
const ERRORS = { closed: "AccountStatusError", frozen: "AccountStatusError", caps: "CapExceededError" };
const net = (lines) => sum(lines, (line) => line.credit - line.debit);

export class Model {
  /** `{ id, date, timestamp, lines, voidedBy, reverses, refunds }`, where a line is `{ id, account, credit, debit, …extras }`. */
  entries = [];
  /** `{ id, lines, status }` */
  holds = [];
  /** `{ min, cap, status }`, by account. */
  terms = {};
  /** The dates that the book is closed through, the last of them in force. */
  closings = [];

  /** `bounds(account)` gives an account's `{ min, max, cap, atEveryDate, status }`, in cents on the credit side. A cap is for a year. */
  constructor(bounds) {
    this.bounds = bounds;
  }

  /** The entry that a chain of voids starts from, and how far along it `entry` is. */
  rootOf(entry) {
    let [root, position] = [entry, 0];
    for (; root.reverses; root = root.reverses) position++;
    return { root, position };
  }

  isHidden(entry) {
    return this.rootOf(entry).position % 2 === 1 || entry.voidedBy !== undefined;
  }

  /** How many cents of an entry its refunds have given back, leaving out those that are voided. */
  refunded(original) {
    const standing = this.entries.filter(
      (entry) => this.rootOf(entry).root.refunds === original && !this.isHidden(entry),
    );
    return sum(standing, ({ lines }) => lines[0].credit);
  }

  isClosed(date) {
    return date <= this.closings.at(-1);
  }

  /** The matching lines, oldest first or newest first, each entry's in the order written. */
  select(
    { account, start_date = -Infinity, end_date = Infinity, start_tx_id = "", excludeVoided, voided, ...extras },
    order = 1,
  ) {
    return this.entries
      .filter((entry) => entry.date >= start_date && entry.date <= end_date)
      .filter((entry) => !(excludeVoided && this.isHidden(entry)) && (!voided || entry.voidedBy))
      .sort((a, b) => order * (a.date - b.date || a.timestamp - b.timestamp || (a.id < b.id ? -1 : 1)))
      .flatMap((entry) => entry.lines)
      .filter((line) => line.id > start_tx_id && Object.entries(extras).every(([key, value]) => line[key] === value))
      .filter((line) => account === undefined || [account].flat().some((root) => under(line.account, root)));
  }

  balance(query) {
    return net(this.select(query));
  }

  turnover(query, depth) {
    const lines = this.select(query);
    const rowOf = (line) => line.account.split(":").slice(0, depth).join(":");
    return [...new Set(lines.map(rowOf))].sort().map((account) => {
      const own = lines.filter((line) => rowOf(line) === account);
      return { account, debit: sum(own, (line) => line.debit), credit: sum(own, (line) => line.credit) };
    });
  }

  accounts() {
    const paths = this.select({}).map((line) => line.account.split(":"));
    return [...new Set(paths.flatMap((path) => path.map((_, end) => path.slice(0, end + 1).join(":"))))].sort();
  }

  openHolds() {
    return this.holds.filter((hold) => hold.status === "open");
  }

  /** What open holds, of those dated before some date, would move out of (-1) or into (1) an account. */
  held(account, currency, direction, except, before = Infinity) {
    const moves = this.openHolds()
      .filter((hold) => hold !== except && (hold.date ?? 9e15) < before)
      .map((hold) => net(hold.lines.filter((line) => under(line.account, account) && line.currency === currency)));
    return sum(moves, (amount) => (Math.sign(amount) === direction ? amount : 0));
  }

  /** `{ key, period, debit, credit, notes }` for each value of one key in each month. */
  months(query, by) {
    const rows = new Map();
    const dateOf = (line) => new Date(this.entries.find(({ lines }) => lines.includes(line)).date);
    for (const line of this.select(query)) {
      const [period, value] = [dateOf(line).toISOString().slice(0, 7), line[by] ?? null];
      const row = rows.get(`${period} ${value}`) ?? { key: { [by]: value }, period, debit: 0, credit: 0, notes: 0 };
      rows.set(`${period} ${value}`, {
        ...row,
        debit: row.debit + line.debit,
        credit: row.credit + line.credit,
        notes: row.notes + 1,
      });
    }
    return [...rows.values()];
  }

  /** What this year's entries took out of an account, and what its open holds would take. */
  used(account, currency, entries = this.entries, except = undefined) {
    const own = ({ lines }) => net(lines.filter((line) => under(line.account, account) && line.currency === currency));
    const current = entries.filter(({ date }) => yearOf(date) === yearOf());
    return sum(current, (entry) => Math.max(0, -own(entry))) - this.held(account, currency, -1, except);
  }

  passesCap({ account, currency, cap, change }, { date, heldFor, isReversal, hasDateOfHold }, before, except) {
    if (cap === undefined || change >= 0 || isReversal) return false;
    if (!hasDateOfHold && yearOf(date ?? heldFor) !== yearOf()) return true;
    const after = this.used(account, currency, before, except) - change;
    return after > cap && after > this.used(account, currency, before);
  }

  /** The limits that an entry would pass on one account, after `before`. A hold has `heldFor` or `raisedFor` in place of a date. */
  limitsOn({ account: posted, currency }, planned, before, except) {
    const { lines, heldFor, raisedFor, date = heldFor ?? raisedFor ?? Infinity } = planned;
    const account = posted.split(":").slice(0, 2).join(":");
    const {
      min = -Infinity,
      max = Infinity,
      cap,
      atEveryDate,
      status,
    } = { ...this.bounds(account), ...this.terms[account] };
    const own = (entry) =>
      net(entry.lines.filter((line) => under(line.account, account) && line.currency === currency));
    const change = own({ lines });
    if (status === "closed") return ["closed"];
    let balance = sum(before, own) + change;
    const reached = [balance + this.held(account, currency, Math.sign(change), except)];
    const later = before.filter((entry) => atEveryDate && (entry.date ?? Infinity) > date);
    const direction = Math.sign(change);
    const undoes = (entry) => {
      const original = entry.reverses ?? entry.refunds;
      return original && original.date === entry.date && Math.sign(own(entry)) === -direction ? original : undefined;
    };
    // What undoes an entry at the same instant counts together with it.
    const withUndoing = (entry) =>
      own(entry) +
      sum(
        later.filter((each) => undoes(each) === entry),
        own,
      );
    for (const entry of later.sort((a, b) => (a.date ?? 9e15) - (b.date ?? 9e15)).reverse()) {
      if (undoes(entry)) continue;
      balance -= withUndoing(entry);
      reached.push(balance + this.held(account, currency, direction, except, entry.date));
    }
    const isPast = reached.some((each) => (change < 0 ? each < min : change > 0 && each > max));
    return [
      status === "frozen" && change < 0 && "frozen",
      isPast && (change < 0 ? "min" : "max"),
      this.passesCap({ account, currency, cap, change }, planned, before, except) && "caps",
    ].filter(Boolean);
  }

  /** The `_ignored` of an entry or a hold that is let past all that it would pass. */
  passed(entry) {
    const passed = entry.lines.flatMap((line) => this.limitsOn(line, entry, this.entries));
    return passed.length > 0 ? ["min", "max", "frozen", "caps"].filter((limit) => passed.includes(limit)) : undefined;
  }

  /** The errors that may refuse these `{ lines, date }`, taken in order. A write that is undated, or a hold, has no date. */
  refusals(entries, { except, ignoreLimits = [] }) {
    const closed = entries.some((entry) => this.isClosed(entry.date ?? entry.heldFor)) ? ["PeriodClosedError"] : [];
    const isIgnored = (limit) => (ignoreLimits === true ? limit !== "closed" : ignoreLimits.includes(limit));
    for (const [index, entry] of entries.entries()) {
      const before = [...this.entries, ...entries.slice(0, index)];
      const found = entry.lines
        .flatMap((line) => this.limitsOn(line, entry, before, except))
        .filter((limit) => !isIgnored(limit));
      if (found.length > 0) return [...closed, ...found.map((limit) => ERRORS[limit] ?? "BalanceLimitError")];
    }
    return closed;
  }
}
