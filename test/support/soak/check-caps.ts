// Replays a history in commit order, and says what is wrong with the writes to its cards. It uses no code of the library.
import { CAP, CARDS } from "./app.js";
import { entriesOf, heldBy, insertedBy, netByAccount } from "./lines.js";

/** A card as the history has left it so far. */
class Card {
  cap = CAP;
  isOpen = false;
  spent = 0;
  holds = new Map();

  constructor(book, account) {
    Object.assign(this, { book, account });
  }

  takenBy({ lines }) {
    return Math.max(0, -(netByAccount(lines).get(this.account) ?? 0));
  }

  /** Whether a cap had to be checked for a call that took some amount. A capture of what was held needs none. */
  isChecked({ kind, target, start, late, ignoreLimits }, taken) {
    if (kind !== "capture") return ["commit", "hold"].includes(kind) && !ignoreLimits;
    const hold = this.holds.get(String(target));
    return taken > heldBy(hold, this.account, late ? start : 0);
  }

  /** The order of writes within one commit is not on record, so it is given the benefit of any order. */
  *apply(commit, owners) {
    const isOwn = ({ book, lines }) => book === this.book && lines.some(({ accounts }) => accounts === this.account);
    const changed = (name) => commit.changes.filter(({ collection }) => collection === name);
    const terms = changed("terms").filter(({ after }) => after.book === this.book && after.account === this.account);
    const caps = [this.cap, ...terms.map(({ after }) => Number(after.caps.year[0]?.amount ?? CAP))];
    const [spentBefore, cap] = [this.spent, Math.max(...caps)];
    this.cap = caps.at(-1);
    this.isOpen ||= terms.length > 0;

    const checked = [];
    let excused = 0;
    for (const written of [...entriesOf(commit), ...insertedBy(commit, "holds")].filter(isOwn)) {
      const call = owners.get(String(written._id)) ?? { kind: "commit" };
      const taken = this.takenBy(written);
      if (!this.isOpen) yield `not opened: ${call.key} moves money in ${this.account}`;
      if (!("status" in written)) this.spent += taken;
      if (taken > 0 && this.isChecked(call, taken)) checked.push(call.key);
      else excused += taken;
      const isSurelyPast = call.ignoreLimits && spentBefore + taken > cap;
      if (written._ignored ? !call.ignoreLimits : isSurelyPast)
        yield `wrong record: ${call.key} has ${written._ignored}`;
    }
    for (const { before, after } of changed("holds").filter(({ after }) => isOwn(after))) {
      if (before && after.status === "open" && this.takenBy(after) > this.takenBy(before))
        checked.push(`raising ${after._id}`);
      if (after.status === "open") this.holds.set(String(after._id), after);
      else this.holds.delete(String(after._id));
    }
    const used = [...this.holds.values()].reduce(
      (sum, hold) => sum + heldBy(hold, this.account, commit.time),
      this.spent,
    );
    if (checked.length > 0 && used - excused > cap) yield `cap passed: ${checked} leaves ${used} used of ${cap}`;
  }
}

/** No write moves money in a card that is not open, or takes one past its cap unless it may. One that does so says so. */
export function checkCaps({ commits, calls }) {
  const owners = new Map(calls.map((call) => [call.id, call]));
  const cards = new Map();
  return commits.flatMap((commit) => {
    const named = commit.changes.flatMap(({ after }) =>
      [after?.account, after?.accounts, after?.lines?.[0]?.accounts]
        .filter((account) => CARDS.includes(account))
        .map((account) => [`${account} in ${after.book}`, new Card(after.book, account)]),
    );
    return [...new Map(named)].flatMap(([name, fresh]) => {
      if (!cards.has(name)) cards.set(name, fresh);
      return [...cards.get(name).apply(commit, owners)];
    });
  });
}
