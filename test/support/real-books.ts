import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";

/** Published books with hledger's figures for them. They are other people's data, and no part of this repository. */
const FOLDER = process.env.REAL_BOOKS ?? resolve("..", "shared", "books");

export const REAL_BOOKS = ["hackclub", "gratipay"];

export function readBook(name, { skip }) {
  skip(!existsSync(resolve(FOLDER, `${name}.jsonl`)), "the published books are absent; set REAL_BOOKS to their folder");
  const read = (suffix) => readFileSync(resolve(FOLDER, name + suffix), "utf8");
  const { all, periods } = JSON.parse(read(".expected.json"));
  return {
    entries: read(".jsonl")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
    /** Debit-positive balances, the undated first. */
    figures: [
      { query: {}, balances: all },
      ...periods.map(({ start, end, balances }) => ({ query: { start_date: start, end_date: end }, balances })),
    ],
  };
}

export function replay(book, entries, withCurrency) {
  return Promise.all(
    entries.map(({ date, memo, lines }) => {
      const entry = book.entry(memo, date);
      for (const { account, amount, currency } of lines) {
        entry[amount.startsWith("-") ? "credit" : "debit"](
          account,
          amount.replace("-", ""),
          withCurrency ? { currency } : {},
        );
      }
      return entry.commit();
    }),
  );
}
