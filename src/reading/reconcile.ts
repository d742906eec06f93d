// Compares an account's lines with an outside list, by the sum of each reference. The list is held in memory, and the
// server's sums stream past it.
import type { Reconciliation } from "../infer/results.js";
import { requireOneAccount } from "../queries/accounts.js";
import { parseSumQuery } from "../queries/parse.js";
import { scanEach } from "../storage/scan.js";
import type { Selection } from "../storage/selection.js";
import type { Subtotal } from "../storage/subtotals.js";
import type { View } from "../storage/view.js";
import { Decimal } from "../values/amounts/decimal.js";
import type { Amount, Money, Unit } from "../values/amounts/money.js";
import { SumList } from "../values/amounts/sum-list.js";
import { addSums, NOTHING } from "../values/amounts/sum.js";
import { groupBy } from "../values/batches.js";
import { MOST } from "../values/bounds.js";
import { InvalidInputError, show } from "../values/errors/index.js";
import { isId } from "../values/ids.js";
import { type Fields, parseFields } from "../values/plain.js";
import type { Call } from "./call.js";
import { valuesOf } from "./groups/groups.js";
import { scanFor, type Subtotals, withJournalValues } from "./groups/journal-keys.js";
import { type GroupKey, parseKeys } from "./groups/keys.js";
import { lessVoided } from "./sums.js";

type Reference = string | null;

/** Amounts by reference. The references are numbered, so that another side's amounts need only a list. */
class Side {
  readonly numbers = new Map<Reference, number>();
  readonly amounts = new SumList();

  add(reference: Reference, amount: Decimal): void {
    const number = this.numbers.get(reference) ?? this.numbers.size;
    if (number >= MOST.references)
      throw new InvalidInputError(
        "reference",
        reference,
        `reconcile takes ${MOST.references} references on each side; compare a shorter period`,
      );
    this.numbers.set(reference, number);
    this.amounts.add(number, amount);
  }
}

function textOf(value: unknown): Reference {
  return value === null ? null : value instanceof Date ? value.toISOString() : String(value);
}

function parseRecord(money: Money, unit: Unit, record: unknown, position: number): [Reference, Decimal] {
  const name = `records[${position}]`;
  const { reference, amount } = parseFields(name, record);
  // A larger number has lost digits, and would be the reference of something else.
  const isNumber = typeof reference === "number" && Math.abs(reference) <= Number.MAX_SAFE_INTEGER;
  const isText = typeof reference === "string" || typeof reference === "bigint" || isNumber;
  if (!isText && reference !== null && !isId(reference))
    throw new InvalidInputError(`${name}.reference`, reference, "expected text, a safe number, an id or null");
  try {
    return [textOf(reference), Decimal.fromStored(money.parse(amount, unit))];
  } catch (cause) {
    const reason = (cause as Error).message.slice(`Invalid amount ${show(amount)}: `.length, -1);
    throw new InvalidInputError(`${name}.amount`, amount, reason, { cause });
  }
}

async function readRecords(money: Money, unit: Unit, records: unknown): Promise<Side> {
  const isIterable =
    typeof records === "object" && records !== null && (Symbol.iterator in records || Symbol.asyncIterator in records);
  if (!isIterable) throw new InvalidInputError("records", records, "expected an array, or another iterable");
  const theirs = new Side();
  let position = 0;
  for await (const record of records as AsyncIterable<unknown>)
    theirs.add(...parseRecord(money, unit, record, position++));
  return theirs;
}

/** The books' sums: those for the references of `theirs` by their numbers, and the others. */
interface Ours {
  shared: SumList;
  alone: Side;
}

async function readOurs(view: View, selection: Selection, key: GroupKey, theirs: Side, unit: Unit): Promise<Ours> {
  const { money } = view.store.layout;
  const ours: Ours = { shared: new SumList(), alone: new Side() };
  const referenceOf = (subtotal: Subtotal): Reference =>
    textOf(valuesOf(subtotal, { keys: [key], depth: undefined })[0]);
  const add = (reference: Reference, subtotal: Subtotal): void => {
    const number = theirs.numbers.get(reference);
    const balance = money.balance(subtotal, unit);
    if (number === undefined) ours.alone.add(reference, balance);
    else ours.shared.add(number, balance);
  };
  const how = scanFor(view, [key]);
  const keyed = (subtotals: Subtotals): Subtotals => withJournalValues(view, selection.book.name, [key], subtotals);
  const less: Subtotal[] = [];
  for await (const subtotal of keyed(await lessVoided(view, selection, how))) less.push(subtotal);
  const voided = groupBy(less, referenceOf);
  for await (const subtotal of keyed(scanEach(view, selection, how))) {
    const reference = referenceOf(subtotal);
    if (voided.has(reference)) voided.get(reference)!.push(subtotal);
    else add(reference, subtotal);
  }
  // A reference whose lines `excludeVoided` hides entirely is not in the books.
  for (const [reference, subtotals] of voided)
    if (subtotals.reduce(addSums, NOTHING).notes > 0) for (const subtotal of subtotals) add(reference, subtotal);
  return ours;
}

function compare(
  money: Money,
  unit: Unit,
  sign: number,
  { shared, alone }: Ours,
  theirs: Side,
): Reconciliation<Amount> {
  const present = (amount: Decimal): Amount => money.presentStored(money.store(amount), unit.currency);
  const differences: Reconciliation<Amount>["differences"] = [];
  const totals = { matched: 0, ours: Decimal.ZERO, theirs: Decimal.ZERO };
  const weigh = (reference: Reference, balance: Decimal | undefined, given: Decimal | undefined): void => {
    const our = balance && money.reported(balance.times(sign), unit);
    // Doubles are rounded in results. A record with the very amount that was posted agrees all the same.
    const their = balance && given?.compare(balance.times(sign)) === 0 ? our : given;
    totals.ours = totals.ours.plus(our ?? Decimal.ZERO);
    totals.theirs = totals.theirs.plus(their ?? Decimal.ZERO);
    if ((our ?? Decimal.ZERO).compare(their ?? Decimal.ZERO) === 0) totals.matched++;
    else differences.push({ reference, ours: our ? present(our) : null, theirs: their ? present(their) : null });
  };
  for (const [reference, number] of theirs.numbers) weigh(reference, shared.at(number), theirs.amounts.at(number));
  for (const [reference, number] of alone.numbers) weigh(reference, alone.amounts.at(number), undefined);
  differences.sort(({ reference: a }, { reference: b }) => (a === null || (b !== null && a < b) ? -1 : 1));
  return { matched: totals.matched, differences, ours: present(totals.ours), theirs: present(totals.theirs) };
}

export async function reconcile(call: Call, query: unknown, records: unknown): Promise<Reconciliation<Amount>> {
  const { layout, book } = call;
  const { account }: Fields = parseFields("query", query ?? {});
  requireOneAccount(layout, account);
  const [key] = parseKeys(layout, [call.options.by]);
  const asked = await parseSumQuery(layout, book, query);
  const sign = layout.chart?.normalSign(account) ?? 1;
  const unit = { precision: book.precision, currency: asked.currency };
  const theirs = await readRecords(layout.money, unit, records);
  const ours = await call.readLines(asked, (view, selection) => readOurs(view, selection, key!, theirs, unit));
  return compare(layout.money, unit, sign, ours, theirs);
}
