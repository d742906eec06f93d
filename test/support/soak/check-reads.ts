// Checks that each answer was the sum of the stored lines at some moment of its call. It uses no code of the library.
import { heldBy, insertedBy, isUnder, netOf } from "./lines.js";

function matches(line, { account, end_date, ...meta }) {
  if (!line || !isUnder(line.accounts, account) || line.datetime > end_date) return false;
  return Object.entries(meta).every(([key, value]) => line.meta?.[key] === value);
}

/** What each commit does to the answer to one question. A step of `held` lasts until it `expires`. */
function stepsOf(commits, { book, kind, query }) {
  const steps = [];
  // An entry has one line on a card at most, and only what leaves the card is used.
  const counted = (net) => (kind === "used" ? Math.min(0, net) : net);
  const add = (position, collection, document, sign) => {
    if (document?.book !== book) return;
    if (collection === "lines" && matches(document, query))
      steps.push({ position, posted: sign * counted(netOf([document])), notes: sign, held: 0 });
    const held = collection === "holds" && ["available", "used"].includes(kind) && heldBy(document, query.account, 0);
    if (held) steps.push({ position, posted: 0, notes: 0, held: sign * held, expires: document.expiresAt?.getTime() });
  };
  for (const [position, { changes }] of commits.entries()) {
    for (const { collection, before, after } of changes) {
      add(position, collection, before, -1);
      add(position, collection, after, 1);
    }
  }
  return steps;
}

/** The answers that are right at `time`, after each commit from `first` to `last`. */
function answersBetween(steps, kind, first, last, time) {
  const sum = { posted: 0, notes: 0, held: 0 };
  const answer = ({ posted, notes, held }) =>
    ({
      balance: { balance: posted, notes },
      statement: { closing: posted },
      available: { posted, held, available: posted - held },
      used: { used: held - posted },
    })[kind];
  const answers = [];
  let reached = first;
  for (const { position, posted, notes, held, expires = Infinity } of steps) {
    if (position > last) break;
    if (position > reached) answers.push(answer(sum));
    reached = Math.max(reached, position);
    sum.posted += posted;
    sum.notes += notes;
    if (expires > time) sum.held += held;
  }
  return [...answers, answer(sum)];
}

/** Whether an edit that changes this answer was under way, or did not yet have to be noticed. */
function isExcused({ book, query, start, end }, edits) {
  return edits.some(
    (edit) =>
      edit.book === book &&
      isUnder(edit.account, query.account) &&
      (edit.movesMoney || edit.changes in query) &&
      edit.start <= end &&
      start <= edit.noticedBy,
  );
}

/** For each acknowledged write: when its call ended, and the position of its commit. */
function positionsOfWrites(commits, calls) {
  const positions = new Map();
  for (const [position, commit] of commits.entries()) {
    for (const { _id } of [...insertedBy(commit, "journals"), ...insertedBy(commit, "holds")])
      positions.set(String(_id), position);
    for (const { after } of commit.changes)
      if (after?.status === "released") positions.set(`release of ${after._id}`, position);
  }
  return calls
    .map(({ kind, id, target, end, book }) => ({
      end,
      book,
      at: positions.get(kind === "release" ? `release of ${target}` : id),
    }))
    .filter(({ at }) => at !== undefined);
}

/** Gives the faults, and counts the reads that were `checked` and those that were `excused`. */
export function checkReads({ commits, calls, edits, isSharded }) {
  const questions = new Map();
  const acknowledged = positionsOfWrites(commits, calls);
  const reads = calls.filter(({ query }) => query);
  const checked = reads.filter((read) => !isExcused(read, edits));

  const faults = checked.flatMap((read) => {
    const { start, end, result } = read;
    const question = JSON.stringify([read.book, read.kind, read.query]);
    if (!questions.has(question)) questions.set(question, stepsOf(commits, read));
    const steps = questions.get(question);
    // It must see every write that was acknowledged before it began, and can see none that was made after it ended.
    // The commits of two shards have no order, so there only the book's own writes count.
    const isBefore = (call) => call.end < start && (!isSharded || call.book === read.book);
    const first = acknowledged.reduce((at, call) => (isBefore(call) ? Math.max(at, call.at) : at), -1);
    const last = commits.findLastIndex(({ time }) => time <= end);
    const expiries = steps.filter(({ expires }) => expires > start && expires <= end).map(({ expires }) => expires);
    const right = [start, ...new Set(expiries)].flatMap((time) => answersBetween(steps, read.kind, first, last, time));
    const isSame = (answer) => Object.entries(answer).every(([key, value]) => result[key] === value);
    if (right.some(isSame)) return [];
    const [asked, given, expected] = [read.query, result, right].map((each) => JSON.stringify(each));
    return [`wrong answer: ${read.key} of ${asked} in ${read.book} gave ${given}, and not one of ${expected}`];
  });
  return { faults, checked: checked.length, excused: reads.length - checked.length };
}
