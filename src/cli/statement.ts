import { Decimal } from "../values/amounts/decimal.js";
import { addSums, balanceOf, netOf, NOTHING } from "../values/amounts/sum.js";
import type { Store } from "../storage/store.js";
import { plainView } from "../storage/view.js";
import { narrow, type Selection } from "../storage/query/selection.js";
import { batchesOf } from "../reading/lines.js";
import type { StoredLine } from "../storage/documents.js";
import type { Subtotal } from "../storage/totals/index.js";
import { isDate } from "../values/time/dates.js";
import { dayAt } from "../values/time/periods.js";
import type { Zone } from "../values/time/zone.js";
import type { Arguments } from "./arguments.js";
import { currenciesIn, findSelection, rounder, sumByAccount } from "./discover.js";
import { type Cell, Table } from "./table.js";
import { json, printable } from "../values/printable.js";
import { print, styled, withProgress, write } from "./terminal.js";

interface Row {
  line: StoredLine;
  debit: Decimal;
  credit: Decimal;
  balance: Decimal;
}

/** One currency's part of a statement. Its rows are read as they are printed. */
interface Part {
  currency: string | null;
  opening: Decimal;
  /** Rows at least as wide as any real one. */
  extremes: Cell[][];
  batches: AsyncIterable<Row[]>;
}

async function partOf(
  store: Store,
  selection: Selection,
  currency: string | null,
  before: Subtotal[],
  within: Subtotal[],
): Promise<Part> {
  const round = rounder(store, selection.book);
  const opening = balanceOf(before.reduce(addSums, NOTHING));
  async function* batches(): AsyncGenerator<Row[]> {
    const own = narrow(selection, { currency: currency ?? { $not: { $type: "string" } } });
    let running = opening;
    for await (const lines of batchesOf(plainView(store, {}), own, { order: "asc" })) {
      const rows: Row[] = [];
      for (const line of lines) {
        running = running.plus(netOf(line));
        const [debit, credit] = [
          await round(Decimal.fromStored(line.debit)),
          await round(Decimal.fromStored(line.credit)),
        ];
        rows.push({ line, debit, credit, balance: await round(running) });
      }
      yield rows;
    }
  }
  const { debit, credit } = within.reduce(addSums, NOTHING);
  const amounts = await Promise.all([opening.minus(debit), opening.plus(credit), debit, credit].map(round));
  const extremes = [
    ...within.map(({ account }) => ["2026-01-31", account]),
    ...amounts.map((amount) => ["", "", amount, amount, amount, ""]),
  ];
  return { currency, opening: await round(opening), extremes, batches: batches() };
}

async function printTable({ currency, opening, extremes, batches }: Part, zone: Zone): Promise<void> {
  const cells = ({ line, debit, credit, balance }: Row): Cell[] => [
    isDate(line.datetime) ? dayAt(zone, line.datetime) : String(line.datetime),
    String(line.accounts),
    ...[debit, credit].map((amount) => (amount.sign === 0 ? undefined : amount)),
    balance,
    String(line.memo ?? ""),
  ];
  const summary = (label: string, balance: Decimal): Cell[] => ["", "", undefined, undefined, balance, label];
  let table: Table | undefined;
  let closing = opening;
  for await (const rows of batches) {
    if (!table) {
      table = new Table(["Date", "Account", "Debit", "Credit", "Balance", "Memo"], [...extremes, ...rows.map(cells)]);
      await print(
        ...(currency === null ? [] : [styled("bold", printable(currency))]),
        table.heading,
        table.row(summary("Opening balance", opening)),
      );
    }
    await write(rows.map((row) => `${table!.row(cells(row))}\n`).join(""));
    closing = rows.at(-1)?.balance ?? closing;
  }
  await print(table!.row(summary("Closing balance", closing)));
}

async function printJson({ currency, opening, batches }: Part): Promise<void> {
  await write(`{"currency":${json(currency)},"opening":"${opening}","lines":[`);
  let [closing, separator] = [opening, ""];
  for await (const rows of batches) {
    for (const { line, debit, credit, balance } of rows) {
      const { _id, _journal, datetime, accounts, memo } = line;
      await write(
        separator +
          json({
            _id,
            _journal,
            datetime,
            accounts,
            memo,
            debit: `${debit}`,
            credit: `${credit}`,
            balance: `${balance}`,
          }),
      );
      [closing, separator] = [balance, ","];
    }
  }
  await write(`],"closing":"${closing}"}`);
}

export async function statement(store: Store, args: Arguments): Promise<void> {
  const selection = await findSelection(store, args);
  const [before, within] = await withProgress(
    "Summing",
    async () =>
      [
        selection.from
          ? await sumByAccount(store, { ...selection, from: undefined, to: new Date(selection.from.getTime() - 1) })
          : [],
        await sumByAccount(store, selection),
      ] as const,
  );
  const currencies = args.currency === undefined ? currenciesIn([...before, ...within]) : [args.currency];
  if (args.json) await write("[");
  for (const [index, currency] of currencies.entries()) {
    const own = (subtotals: Subtotal[]): Subtotal[] => subtotals.filter((each) => each.currency === currency);
    if (index > 0) await write(args.json ? "," : "\n");
    await (args.json ? printJson : printTable)(
      await partOf(store, selection, currency, own(before), own(within)),
      store.layout.calendar.zone,
    );
  }
  if (args.json) await print("]");
  else if (currencies.length === 0) await print("No lines match.");
}
