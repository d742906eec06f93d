// A ledger in plain arrays and whole cents, written without the library, for the model test to compare against.

const under = (account, root) => account === root || account.startsWith(`${root}:`);
const sum = (items, pick) => items.reduce((total, item) => total + pick(item), 0);
const net = (lines) => sum(lines, (line) => line.credit - line.debit);

export class Model {
  /** `{ id, date, timestamp, lines, voidedBy, reverses }`, where a line is `{ id, account, credit, debit, …extras }`. */
  entries = [];
  /** `{ id, lines, status }` */
  holds = [];

  /** `bounds(account)` gives the `{ min, max }` in cents, on the credit side, of an account that has any. */
  constructor(bounds) {
    this.bounds = bounds;
  }

  isHidden(entry) {
    let position = 0;
    for (let each = entry; each.reverses; each = each.reverses) position++;
    return position % 2 === 1 || entry.voidedBy !== undefined;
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

  /** What open holds would move out of (-1) or into (1) an account. */
  held(account, currency, direction, except) {
    const moves = this.openHolds()
      .filter((hold) => hold !== except)
      .map((hold) => net(hold.lines.filter((line) => under(line.account, account) && line.currency === currency)));
    return sum(moves, (amount) => (Math.sign(amount) === direction ? amount : 0));
  }

  /** Whether these entries' lines, taken in order, keep every account within its bounds or move it towards them. */
  allows(entries, except) {
    const earlier = [];
    return entries.every((lines) => {
      const allowed = lines.every(({ account: posted, currency }) => {
        const account = posted.split(":").slice(0, 2).join(":");
        const { min = -Infinity, max = Infinity } = this.bounds(account) ?? {};
        const own = (some) => net(some.filter((line) => under(line.account, account) && line.currency === currency));
        const change = own(lines);
        const result =
          own(this.select({})) + own(earlier) + change + this.held(account, currency, Math.sign(change), except);
        return change < 0 ? result >= min : change === 0 || result <= max;
      });
      earlier.push(...lines);
      return allowed;
    });
  }
}
