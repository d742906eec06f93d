// Programs written for Medici's types.
import { Schema, type Types } from "mongoose";
import { expectError, expectType } from "tsd";
import DefaultBook, {
  Book,
  book as lowerCase,
  commitAll,
  Entry,
  type IJournal,
  type IOptions,
  type ITransaction,
} from "typed-ledger";
import type { IBalanceQuery, IFilterQuery, IPaginationQuery, TJournalDocument } from "typed-ledger";
import { mongoTransaction, setJournalSchema, setLockSchema, setTransactionSchema, syncIndexes } from "typed-ledger";

interface MyTransaction extends ITransaction {
  _person: Types.ObjectId;
  level?: number;
}
interface MyJournal extends IJournal {
  invoice: string;
}

const book: Book<MyTransaction, MyJournal> = new Book("Main", { precision: 2 });
const entry: Entry<MyTransaction, MyJournal> = book.entry("Sale", new Date(), "id");
entry.journal.invoice = "1";
const journal = await entry.debit("Assets", 1).credit<{ client: string }>("Income", 1, { client: "Acme" }).commit();
expectType<string>(journal.invoice);
expectType<string>((await commitAll([entry]))[0].invoice);
expectType<Types.ObjectId>((await book.ledger({})).results[0]._person);
expectType<{ own: 1 }>((await book.ledger<{ own: 1 }>({ client: "Acme" })).results[0]);
expectError(entry.debit("Assets", 1, { level: "high" }));

const plain: Book = new DefaultBook("Main");
const rows: ITransaction[] = (await plain.ledger({ account: "A", client: "Acme", perPage: 5 })).results;
const takesAnyBook = (any: Book, options: IOptions) => any.balance({ account: "A" }, options);
takesAnyBook(new Book<MyTransaction>("Main"), { readPreference: "secondary" });
takesAnyBook(new lowerCase("Main"), {});
Entry.write(plain, "Sale", null).debit("A", 1, {} as Record<string, unknown>);
class Accounts extends Book<MyTransaction> {
  cash() {
    return this.balance({ account: "Assets:Cash" });
  }
}

await mongoTransaction(async (session) => {
  await entry.commit({ session, writelockAccounts: /Wallet/ });
  await book.writelockAccounts(["A"], { session });
  await book.void(journal._id, undefined, { session }, true);
});
declare const schema: Schema;
setTransactionSchema(schema, undefined, { defaultIndexes: false });
setTransactionSchema(new Schema<MyTransaction>({ _person: Schema.Types.ObjectId }));
setJournalSchema(schema, "journals");
setLockSchema(schema);
await syncIndexes({ background: false });

const named = (query: IFilterQuery & IPaginationQuery, sum: IBalanceQuery) => [plain.ledger(query), plain.balance(sum)];
const kept: TJournalDocument<MyJournal> = journal;
