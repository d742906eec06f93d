// Replays a history in commit order, and says what is wrong with its writes. It uses no code of the library.
import { BOUNDS, WALLETS } from "./app.js";
import { entriesOf, heldBy, insertedBy, netByAccount, netOf } from "./lines.js";

const debitsOf = (lines) => lines.reduce((sum, { debit }) => sum + debit, 0);

/** Whether some lines are what a call asked for. What a draw or a drain took from each account is checked with the bounds. */
function isAsAsked({ entry, amount, of, lines: chosen }, lines) {
  const nets = netByAccount(lines);
  const has = (account, size) => Math.abs(nets.get(account)) === size;
  if (chosen) return nets.size === chosen.length && chosen.every((each) => has(each.account, each.amount));
  if (!entry) return !amount || (of ? has(of, amount) : debitsOf(lines) === amount);
  const [[kind, from, total], ...others] = entry.lines;
  if (kind === "drain") return String([...nets.keys()]) === String([from, total]);
  const drawn = kind === "draw" ? lines.filter(({ accounts }) => from.includes(accounts)) : [];
  if (kind === "draw" && debitsOf(drawn) !== total) return false;
  const asked = (kind === "draw" ? others : entry.lines).map(([side, account, size]) => [
    account,
    side === "credit" ? size : -size,
  ]);
  return String(asked) === String(lines.slice(drawn.length).map((line) => [line.accounts, netOf([line])]));
}

/** The wallet that an entry had to empty: a drain's, or a draw's first if its second gave anything. */
function emptiedBy({ entry }, lines) {
  const [kind, from] = entry?.lines[0] ?? [];
  if (kind === "drain") return from;
  return kind === "draw" && lines.some(({ accounts }) => accounts === from[1]) ? from[0] : undefined;
}

/** Every acknowledged write is stored once, whole and as asked, and nothing else is stored. */
function* checkStoredOnce({ commits, calls }) {
  const owners = new Map(calls.filter(({ id }) => id).map((call) => [call.id, call]));
  const seen = new Set();
  for (const commit of commits) {
    const entries = entriesOf(commit);
    if (entries.flatMap(({ lines }) => lines).length !== insertedBy(commit, "lines").length)
      yield `half an entry: lines without their journal at ${commit.time}`;
    for (const { _id, memo, lines, _transactions = lines } of [...entries, ...insertedBy(commit, "holds")]) {
      const id = String(_id);
      const owner = owners.get(id);
      if (!owner || seen.has(id))
        yield `unacknowledged: ${id} (${memo}) is stored, and no call or a refused one made it`;
      seen.add(id);
      if (netOf(lines) !== 0 || lines.length !== _transactions.length) yield `half an entry: ${id}`;
      if (owner && !isAsAsked(owner, lines)) yield `not as asked: ${owner.key} stored ${[...netByAccount(lines)]}`;
    }
  }
  for (const [id, { key }] of owners) if (!seen.has(id)) yield `lost: ${key} was acknowledged, and is not stored`;
}

/** A wallet as the history has left it so far. */
class Wallet {
  posted = 0;
  holds = new Map();
  /** The holds that were released, each with the commit that did it. */
  released = [];
  isFrozen = false;

  available(account, time) {
    return [...this.holds.values()].reduce((rest, hold) => rest - heldBy(hold, account, time), this.posted);
  }
}

/**
 * No write takes a wallet past a bound, or takes money out of a frozen one. An edit may do so itself, and so may a
 * write that began before the edit had to be noticed.
 */
function* checkBounds({ commits, calls, edits }) {
  const owners = new Map(calls.map((call) => [call.id, call]));
  const wallets = new Map();
  const walletOf = (book, account) => {
    const name = `${account} in ${book}`;
    if (!wallets.has(name)) wallets.set(name, new Wallet());
    return wallets.get(name);
  };
  const isExcused = (call, account, time) =>
    edits.some(
      (edit) =>
        edit.movesMoney &&
        edit.book === call?.book &&
        edit.account === account &&
        edit.start <= time &&
        call.start <= edit.noticedBy,
    );

  for (const commit of commits) {
    const newTerms = new Set();
    const changedHolds = [];
    const spends = [];
    for (const { collection, before, after } of commit.changes) {
      if (collection === "terms") {
        walletOf(after.book, after.account).isFrozen = after.status === "frozen";
        newTerms.add(walletOf(after.book, after.account));
      } else if (collection === "holds") {
        if (before) changedHolds.push(before);
        for (const { accounts } of (before ?? after).lines) {
          const { holds, released } = walletOf(after.book, accounts);
          if (after.status === "released" && holds.has(String(after._id))) released.push({ hold: before, commit });
          if (after.status === "open") holds.set(String(after._id), after);
          else holds.delete(String(after._id));
          const isRaised = before && heldBy(after, accounts, 0) > heldBy(before, accounts, 0);
          if (
            isRaised &&
            WALLETS.includes(accounts) &&
            !isExcused({ book: after.book, start: 0 }, accounts, commit.time)
          )
            spends.push({ wallet: walletOf(after.book, accounts), account: accounts, where: `raising ${after._id}` });
        }
      } else if (collection === "lines" && before) {
        walletOf(before.book, before.accounts).posted -= netOf([before]);
        if (after) walletOf(after.book, after.accounts).posted += netOf([after]);
      }
    }

    for (const written of [...entriesOf(commit), ...insertedBy(commit, "holds")]) {
      const call = owners.get(String(written._id));
      const isHold = "status" in written;
      for (const [account, net] of netByAccount(written.lines)) {
        const wallet = walletOf(written.book, account);
        if (!isHold) wallet.posted += net;
        if (!WALLETS.includes(account)) continue;
        const where = `${call?.key} on ${account} in ${written.book}`;
        // The order of a write and a change of status within one commit is not on record.
        if (net < 0 && wallet.isFrozen && !newTerms.has(wallet) && !call?.copy) yield `frozen: ${where}`;
        if (isExcused(call, account, commit.time)) continue;
        if (net > 0 && wallet.posted > BOUNDS.max) yield `bound crossed: ${where} leaves ${wallet.posted}`;
        if (net < 0 && !isHold && wallet.posted < BOUNDS.min) yield `bound crossed: ${where} leaves ${wallet.posted}`;
        if (net < 0) spends.push({ wallet, account, where });
      }
      const emptied = call && !isHold && emptiedBy(call, written.lines);
      const wallet = emptied && walletOf(written.book, emptied);
      if (!wallet || wallet.isFrozen || newTerms.has(wallet) || isExcused(call, emptied, commit.time)) continue;
      // It may have had to leave what any hold had during its call. A release takes no lock, so it can commit in between.
      const released = wallet.released.filter((each) => each.commit !== commit && each.commit.time >= call.start);
      const freed = [...changedHolds, ...released.map(({ hold }) => hold)].reduce(
        (sum, hold) => sum + heldBy(hold, emptied, call.start),
        0,
      );
      const spare = wallet.available(emptied, call.start) - freed;
      if (spare > 0) yield `left unspent: ${call.key} leaves ${spare} in ${emptied} of ${written.book}`;
    }
    // Nor is the order of entries and holds, so what is available is checked at the end of the commit.
    for (const { wallet, account, where } of spends) {
      const available = wallet.available(account, commit.time);
      if (available < BOUNDS.min) yield `bound crossed: ${where} leaves ${available} available`;
    }
  }
}

/** An entry, with its refunds, its voids and theirs, comes to between nothing and itself on every account. */
function* checkRefunds({ commits }) {
  const families = new Map();
  for (const { id, memo, lines } of commits.flatMap(entriesOf)) {
    const family = families.get(String(lines[0]?._original_journal)) ?? { memo, whole: netByAccount(lines), lines: [] };
    families.set(id, family);
    family.lines.push(...lines);
    for (const [account, left] of netByAccount(family.lines)) {
      const whole = family.whole.get(account) ?? 0;
      if (left < Math.min(0, whole) || left > Math.max(0, whole))
        yield `over-refunded: ${family.memo} has ${left} left of ${whole} on ${account}`;
    }
  }
}

function isAdjustment(before, after) {
  return (
    before !== undefined && before !== null && after.status === "open" && before.parts?.length === after.parts?.length
  );
}

/** A capture finds its hold open. It begins before the expiry, and takes no more than is held, unless it asks otherwise. */
function* checkCaptures({ commits, calls }) {
  const captures = new Map(calls.filter(({ kind }) => kind === "capture").map((call) => [call.id, call]));
  const holds = new Map();
  for (const commit of commits) {
    for (const { _id, lines, expiresAt } of insertedBy(commit, "holds"))
      holds.set(String(_id), { left: debitsOf(lines), expiresAt, isOpen: true });
    for (const { id, lines } of entriesOf(commit).filter((entry) => captures.has(entry.id))) {
      const { target, start, key, amount, exceed, late, final = true } = captures.get(id);
      const hold = holds.get(String(target));
      if (exceed) hold.left = Math.max(hold.left, amount);
      hold.left -= debitsOf(lines);
      if (hold.left < 0) yield `over-captured: ${key} takes ${-hold.left} more than was held`;
      if (!hold.isOpen) yield `over-captured: ${key} takes from a hold that has ended`;
      if (!late && hold.expiresAt && start > hold.expiresAt.getTime())
        yield `over-captured: ${key} began after the expiry`;
      hold.isOpen = !final;
    }
    for (const { collection, before, after } of commit.changes) {
      if (collection === "holds" && after.status === "released") holds.get(String(after._id)).isOpen = false;
      if (collection === "holds" && isAdjustment(before, after))
        holds.get(String(after._id)).left = debitsOf(after.lines);
    }
  }
}

/** Each change of a hold's amount is that of one call, however often that call was repeated. */
function* checkAdjustments({ commits, calls }) {
  const unused = calls.filter(({ kind }) => kind === "adjust");
  for (const { collection, before, after } of commits.flatMap(({ changes }) => changes)) {
    if (collection !== "holds" || !isAdjustment(before, after)) continue;
    const at = unused.findIndex(
      ({ target, amount }) => String(target) === String(after._id) && amount === debitsOf(after.lines),
    );
    if (at < 0) yield `unacknowledged: hold ${after._id} was adjusted to ${debitsOf(after.lines)}`;
    else unused.splice(at, 1);
  }
}

/** A seal counts every line of its period, and no line is added to the period afterwards. */
function* checkSeals({ commits }) {
  const books = new Map();
  const bookOf = (name) => books.get(name) ?? books.set(name, { through: new Date(0), open: [] }).get(name);
  for (const { collection, before, after } of commits.flatMap(({ changes }) => changes)) {
    if (collection === "lines" && !before) {
      const book = bookOf(after.book);
      if (after.datetime > book.through) book.open.push(after.datetime);
      else yield `in a sealed period: ${after.memo} is dated ${after.datetime.toISOString()}`;
    } else if (collection === "closings" && after.seal && !before.seal) {
      const book = bookOf(after.book);
      const open = book.open.filter((date) => date > after.through);
      const count = book.open.length - open.length;
      if (count !== after.lines) yield `in a sealed period: ${after._id} seals ${after.lines} lines of ${count}`;
      books.set(after.book, { through: after.through, open });
    }
  }
}

export function checkWrites(record) {
  return [checkStoredOnce, checkBounds, checkRefunds, checkCaptures, checkAdjustments, checkSeals].flatMap((check) => [
    ...check(record),
  ]);
}
