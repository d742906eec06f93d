// Loose ways of using the released types, each of which compiled there.
import { Schema } from "mongoose";
import { z } from "zod";
import {
  Book,
  Entry,
  defineLedger,
  setTransactionSchema,
  commitAll,
  type ITransaction,
  type IJournal,
  type TypedBook,
  type TypedEntry,
  type Ledger,
  type QueryOf,
  type RowOf,
  type ExtrasOf,
  type IFilterQuery,
  type Hold,
  type Journal,
  type MediciBook,
  type AccountDefinition,
  type TJournalDocument,
} from "typed-ledger";
interface Tx extends ITransaction {
  a: string;
}
const typed = defineLedger({
  transaction: { c: { type: String, required: true } } as const,
  meta: z.object({ x: z.string().optional() }),
});
const opt = setTransactionSchema({ c: String });
const plain = defineLedger();
const b1: Book = new Book<Tx>("a");
const b2: Book = new opt.Book("a");
const b3: Book = new plain.Book("a");
const b6: InstanceType<typeof plain.Book> = new opt.Book("a");
const b7: TypedBook<any> = new typed.Book("a");
const b8: Ledger<any> = typed;
const e1: Entry = new Book<Tx>("a").entry("");
const e2: Entry = new plain.Book("a").entry("");
const e3: TypedEntry<any> = new typed.Book("a").entry("");
const f1 = <A extends string>(account: A) => b1.balance({ account });
const f2 = <Q extends IFilterQuery>(q: Q) => b1.ledger(q);
const f7 = <T extends object>(x: T) => b1.entry("").debit("a", 1, x);
const f8 = <T extends Record<string, unknown>>(x: T) => b1.entry("").debit("a", 1, x);
const f9 = <T extends QueryOf<typeof typed>>(x: T) => new typed.Book("").balance(x);
const g1 = <T extends ExtrasOf<typeof typed>>(x: T) => new typed.Book("").entry("").debit("a", 1, x);
const g2 = <T>(v: T) => b1.entry("").debit("a", 1, { v });
const g3 = <T>(v: T) => b1.balance({ account: "a", v });
const g4 = (x: Record<string, any>) => [
  b1.balance(x),
  b1.ledger(x),
  b1.entry("").debit("a", 1, x),
  new typed.Book("").balance(x),
];
const g5 = (x: Record<string, string>) => [b1.balance(x), b1.entry("").debit("a", 1, x)];
const g7 = (x?: { a: string }) => [b1.entry("").debit("a", 1, x), b1.trialBalance(x)];
const g8 = (x: Record<string, unknown>) => [b1.balance(x), b1.ledger(x), b1.entry("").debit("a", 1, x)];
b1.balance<{ foo: string }>({ account: "a", foo: "x" });
b1.ledger<Tx>({ account: "a", foo: "x", perPage: 1 });
b1.entry("").debit("a", 1, null).credit("b", 1, undefined).credit("c", 1, {});
b1.entry("").debit<{ foo: string }>("a", 1, { foo: "x", memo: "m" });
const defs: Record<string, AccountDefinition> = {};
defineLedger({ accounts: defs, currencies: { USD: 2 } });
const j: TJournalDocument = b1.entry("").journal;
const spy: Pick<Book, "balance"> = { balance: async () => ({ balance: 1, notes: 1 }) };
const p: Parameters<Entry["debit"]> = ["a", 1];
class B2 extends Book {
  override balance(q: IFilterQuery) {
    return super.balance(q);
  }
  override entry(m: string) {
    return super.entry(m);
  }
}
class E2 extends Entry {
  override debit(a: any, n: any, x?: any) {
    return super.debit(a, n, x);
  }
}
const fake = b1.ledger({}, { populate: undefined });
const ps: string[] = ["a"];
b1.ledger({}, ps);
b1.ledger({}, { populate: ps });
b1.balance({ book: "a", meta: { a: 1 }, "a.b": 1 });
b1.capture("a", { amount: 1 } as { amount?: number });
const acc: Parameters<typeof b1.balance>[0] = { account: "a" };
b1.entry("").debit("a", 1, {} as Tx["meta"]);
class B3 extends typed.Book {
  override page(q: QueryOf<typeof typed>, o: { limit: number }): any {
    return super.page(q, o);
  }
  override statement(q: QueryOf<typeof typed>) {
    return super.statement(q);
  }
}
const bb = b1.balance.bind(b1);
bb({ account: "a" });
const rt: Awaited<ReturnType<Book["balance"]>>["notes"] = 1;
