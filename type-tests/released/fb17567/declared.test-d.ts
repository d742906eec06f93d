// One list of tests, for a ledger from `defineLedger` and for one from the two setters.
import { model, Schema, type Types } from "mongoose";
import { expectError, expectType } from "tsd";
import { defineLedger, setTransactionSchema } from "typed-ledger";
import { z } from "zod";

const Person = model("Person", new Schema({ name: { type: String, required: true } }));
const transaction = {
  _person: { type: Schema.Types.ObjectId, ref: "Person" },
  witnesses: [{ type: Schema.Types.ObjectId, ref: "Person" }],
  channel: { type: String, enum: ["web", "pos"] },
  due: Date,
} as const;
const journal = { approver: { type: Schema.Types.ObjectId, ref: "Person" }, invoice: String } as const;
const meta = z.object({ client: z.string(), seen: z.date().optional() });
const refs = { Person };

const defined = defineLedger({ transaction, journal, meta, refs });
const set = setTransactionSchema(transaction, undefined, { meta, refs }).setJournalSchema(journal, undefined, { refs });
expectType<typeof defined>(set);

const person = await Person.create({ name: "Customer 1" });
const lean = (await Person.findOne().lean())!;

for (const { Book } of [defined, set]) {
  const book = new Book("Main");
  const entry = book.entry("Sale");

  entry.debit("Cash", 1, { client: "a", _person: person, witnesses: [lean, person._id] }).set({ approver: person });
  entry.debit("Cash", 1, { meta: meta.parse({}), channel: "web" });
  entry.transfer({ debit: "Cash", credit: "Sales" }, 1, { client: "a" });
  await book.balance({ _person: person, due: { $lte: "2026-03-31" }, seen: "2026-03-31" });
  expectError(entry.debit("Cash", 1, { meta: {} }));
  expectError(entry.debit("Cash", 1, { client: "a", _person: { name: "a" } }));
  expectError(entry.debit("Cash", 1, { client: "a", channel: "fax" }));
  expectError(entry.transfer({ debit: "Cash", credit: "Sales" }, 1));
  expectError(entry.transfer({ debit: "Cash" }, 1, { client: "a" }));
  expectError(entry.transfer({ debit: "Cash", credit: "Sales" }, 1, { client: "a", clinet: "a" }));

  const [row] = (await book.ledger({}, { populate: ["_person", "witnesses"] })).results;
  expectType<string | undefined>(row._person?.name);
  expectType<string>(row.witnesses[0].name);
  expectType<string>(row.meta.client);

  const whole = (await book.journal("", { populate: ["approver", "_person"] }))!;
  expectType<string | undefined>(whole.approver?.name);
  expectType<string | undefined>(whole.lines[0]._person?.name);
  const [listed] = (await book.journals({ approver: person }, { limit: 1, populate: ["approver"] })).results;
  expectType<string | undefined>(listed.approver?.name);
  expectType<Types.ObjectId | null | undefined>(listed.lines[0]._person);
  expectError(book.journals({}, { limit: 1, populate: ["invoice"] }));
  expectError(book.ledger({}, { populate: ["approver"] }));

  const [group] = await book.balances({}, { by: ["channel", "_person", "due", "client", "account"] });
  await book.balance(group.key);
  await book.balance(await book.parseQuery({}));
}
