// Asks a real book and the model every kind of question, and compares the answers.
import { expect } from "vitest";
import { readCard } from "./model-cards.js";

export async function read(run, { query: given, size, by }) {
  const { book, model, amount } = run;
  const query = run.query(given);
  const ids = (rows) => rows.map((row) => String(row._id ?? row.id));
  const [oldest, newest] = [model.select(query), ids(model.select(query, -1))];
  const balance = { balance: amount(model.balance(query)), notes: oldest.length };
  expect(await book.balance(query)).toEqual(balance);
  const other = run.pick(
    run.others.writers.filter((each) => !each.isMedici),
    by,
  );
  expect(await other.call("balance", run.name, query)).toEqual(balance);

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

  await readNewestFirst(run, query, size);

  const rows = model.turnover(query, size).map(({ account, debit, credit }) => ({
    account,
    debit: amount(debit),
    credit: amount(credit),
    balance: amount(credit - debit),
  }));
  expect((await book.trialBalance(query, { depth: size })).rows).toEqual(rows);
  await readOpenings(run, query);
  expect(await book.listAccounts()).toEqual(model.accounts());
  await readGroups(run, query, by);
  await readTogether(run, given.currency);
  await readHolds(run, given.currency);
}

async function readNewestFirst({ book, model, amount }, query, limit) {
  const before = { ...query, start_date: undefined, end_date: query.start_date - 1 };
  let running = model.balance(query) + (query.start_date === undefined ? 0 : model.balance(before));
  const left = model.select(query).reverse();
  for (let after, pages = 0; after !== null && pages < 2; pages++) {
    const { opening, lines, closing, next } = await book.statement(query, { order: "desc", limit, after });
    const expected = [amount(running)];
    for (const { id, credit, debit } of left.splice(0, limit)) {
      expected.push(id, amount(running));
      running -= credit - debit;
    }
    const given = lines.flatMap((line) => [String(line._id), line.balance]);
    expect([closing, ...given, opening]).toEqual([...expected, amount(running)]);
    after = next;
  }
}

async function readOpenings({ book, model, amount }, given) {
  // A report with opening balances refuses `start_tx_id`.
  const { start_tx_id, ...query } = given;
  const { rows: withOpening } = await book.trialBalance(query, { opening: true });
  const untilEnd = model.turnover({
    ...query,
    start_date: undefined,
    end_date: Math.max(query.end_date ?? Infinity, (query.start_date ?? -Infinity) - 1),
  });
  expect(withOpening.map(({ account, closing }) => [account, closing])).toEqual(
    untilEnd.map(({ account, debit, credit }) => [account, amount(credit - debit)]),
  );
}

/** These share one read, and the second round resumes from what the first left in memory. */
async function readTogether(run, currency) {
  const queries = ["Wallet:1", "Wallet:1:Savings", "Wallet:2", "Assets", "Income"].map((account) =>
    run.query({ account, currency }),
  );
  const expected = queries.map((query) => ({
    balance: run.amount(run.model.balance(query)),
    notes: run.model.select(query).length,
  }));
  for (const round of [1, 2])
    expect(await Promise.all(queries.map((query) => run.book.balance(query))), `round ${round}`).toEqual(expected);
}

async function readHolds(run, givenCurrency) {
  const { book, model, amount } = run;
  const query = run.query({ account: "Wallet:1", currency: givenCurrency });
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
  const { results } = await book.holds(query, { status: "captured", limit: 100 });
  const isOnWallet = (line) => line.account.startsWith("Wallet:1") && line.currency === query.currency;
  const captured = model.holds.filter(({ status, lines }) => status === "captured" && lines.some(isOnWallet));
  expect(results.map(({ captures }) => String(captures.at(-1))).sort()).toEqual(
    captured.map((hold) => hold.captured.id).sort(),
  );
  if (!run.money) return;
  await readCard(run, query.currency);
  const of = (account) => model.balance({ ...query, account });
  const { assets, liabilities, equity } = await book.balanceSheet({ currency: query.currency });
  expect([assets.total, liabilities.total, equity.earnings]).toEqual(
    [-of("Assets"), of("Wallet") + of("Bonus") + of("Card"), of("Income")].map(amount),
  );
}

async function readGroups({ book, model, amount, ledger, pick }, query, which) {
  const by = pick(["account", "channel", "client"], which);
  const rows = model.months(query, by).map(({ debit, credit, ...row }) => ({
    ...row,
    debit: amount(debit),
    credit: amount(credit),
    balance: amount(credit - debit),
  }));
  const found = await book.balances(query, { by: [by], every: "month" });
  expect([found.length, found]).toEqual([rows.length, expect.arrayContaining(rows)]);
  // Without an end, there would be a row for every week from 1970 to the last void.
  const { start_tx_id, ...byDates } = query;
  const weeks = query.end_date === undefined ? [] : await book.balances(byDates, { every: "week", cumulative: true });
  for (const { end_date, closing } of weeks)
    expect(closing).toBe(amount(model.balance({ ...byDates, start_date: undefined, end_date: end_date.getTime() })));
  const ofIncome = { ...query, account: "Income" };
  const records = model
    .select(ofIncome)
    .map(({ channel, credit, debit }) => ({ reference: channel, amount: amount(credit - debit) }));
  expect(await book.reconcile(ofIncome, records, { by: "channel" })).toMatchObject({
    differences: [],
    ours: amount(model.balance(ofIncome)),
  });
  expect(await ledger.lines.countDocuments(await book.filter(query))).toBe(model.select(query).length);

  const { start_date, end_date, currency } = query;
  const inRange = model.entries.filter(({ date }) => !(date < start_date || date > end_date));
  const { results } = await book.journals({ start_date, end_date }, { limit: 1000 });
  expect(results.map(({ _id }) => String(_id)).sort()).toEqual(inRange.map(({ id }) => id).sort());
  const ofCurrency = currency && { currency };
  const { notes } = await book.balance({ _journal: { voided: true }, ...ofCurrency });
  expect(notes).toBe(model.select({ voided: true, ...ofCurrency }).length);
}

export async function finish(run) {
  await run.endLate();
  await read(run, { query: { currency: "USD" }, size: 3, by: 0 });
  await read(run, { query: { currency: "USD", excludeVoided: true }, size: 3, by: 1 });
  const { problems, journals } = await run.book.verify({
    fields: true,
    except: run.mayBePastLimits ? ["limit-exceeded"] : [],
  });
  expect([problems, journals]).toEqual([[], run.model.entries.length]);
}
