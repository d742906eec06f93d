// The model test's steps for a card, which must be opened and has a cap. Most of its payments are undated, and so count.
import { expect } from "vitest";

const account = "Card:1";

async function setCard(run, { opens, cap }) {
  const status = opens ? "open" : undefined;
  const terms = await run.book.setAccount(account, { status, caps: { year: cap && run.amount(cap) } });
  const own = { status: status ?? run.model.terms[account]?.status ?? "closed", cap: cap ?? 20_000 };
  run.model.terms[account] = own;
  expect(terms).toMatchObject({ status: own.status, caps: { day: null, year: { USD: run.amount(own.cap) } } });
}

/** Takes one of the run's own steps, with moves out of the card. */
async function useCard(run, { how, isDated, ...step }) {
  if (!run.model.terms[account] && step.which % 4 > 0) await setCard(run, { opens: true, cap: null });
  await run.commit({ move: { ...step.move, from: "Income", to: account, cents: 30_000, date: undefined }, by: 0 });
  const fromCard = (move) => ({
    ...move,
    from: account,
    to: "Income",
    currency: step.move.currency,
    cents: how === "draw" ? move.cents + 10_000 : Math.ceil(move.cents / 3) + 0,
    date: isDated && how !== "draw" ? move.date : undefined,
  });
  const toCard = (move) => ({ ...fromCard(move), from: "Income", to: account });
  const moves = step.moves.map((move, index) => (index % 3 === 1 ? toCard(move) : fromCard(move)));
  await run[how]({ ...step, move: fromCard(step.move), moves, from: account });
  await readCard(run, step.move.currency);
}

export async function readCard({ book, model, amount }, currency) {
  const [cap, used] = [model.terms[account]?.cap ?? 20_000, model.used(account, currency)];
  expect((await book.available({ account, currency })).caps).toEqual({
    year: { cap: amount(cap), used: amount(used), left: amount(Math.max(0, cap - used)) },
  });
}

export const CARDS = {
  setCard: (run, step) => run.money && setCard(run, step),
  useCard: (run, step) => run.money && useCard(run, step),
};
