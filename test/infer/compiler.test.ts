// What a user sees in an editor, and what it costs the compiler.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { editorOn } from "../support/compiler.js";

const IMPORTS = `import { model, Schema, type Types } from "mongoose"; import { z } from "zod"; import { defineLedger } from "typed-ledger";`;
const LEDGER = `${IMPORTS}
const Person = model("Person", new Schema({ name: String }));
export const ledger = defineLedger({
  transaction: { _person: { type: Schema.Types.ObjectId, ref: "Person" }, channel: { type: String, enum: ["web", "pos"], required: true }, items: [{ sku: String }] } as const,
  journal: { invoice: String } as const,
  meta: z.object({ client: z.string().optional() }),
  refs: { Person },
  currencies: { USD: 2 },
  accounts: { "Assets:Cash": { type: "asset" }, "Wallets:*": { type: "liability" } },
});
export const { Book, models, commitAll, mongoTransaction } = ledger;
export const book = new Book("Main");
export const entry = book.entry("Sale");
const ok = { channel: "web", currency: "USD" } as const;
`;
const range = (count, make) => Array.from({ length: count }, (_, index) => make(index));

function cost(text, mongoose) {
  const editor = editorOn({ "cost.ts": text }, { mongoose });
  expect(editor.errors()).toEqual([]);
  return editor.instantiations();
}

describe.each(["mongoose", "mongoose8"])("with %s", (mongoose) => {
  test("an error names its culprit", () => {
    const mistakes = {
      'entry.debit("Assets:Cash", 1);': "Missing required field 'channel'",
      'entry.debit("Assets:Cash", 1, { currency: "USD" });': "'channel' is missing",
      'entry.debit("Assets:Cash", 1, { ...ok, clinet: "a" });': "Unknown key 'clinet'",
      'const held = { ...ok, clinet: "a" }; entry.debit("Assets:Cash", 1, held);': "Unknown key 'clinet'",
      'entry.debit("Assets:Cash", 1, { ...ok, channel: "fax" });': '"fax"',
      'entry.debit("Assets:Cash", 1, { ...ok, credit: 1 });': "'credit' is a core field",
      'entry.debit("Assets:Cash", 1, { ...ok, currency: "EUR" });': '"EUR"',
      'entry.debit("Assets:Csah", 1, ok);': '"Assets:Csah"',
      'entry.set({ invoice: "1", invoce: "1" });': "Unknown key 'invoce'",
      'book.balance({ account: "Assets" });': "'currency' is missing",
      'book.balance({ currency: "USD", chanel: "web" });': "Unknown key 'chanel'",
      "book.balance(await book.parseQuery({}));": "{ ...query, currency }",
      'const old = defineLedger({ meta: { _def: {} } }); new old.Book("").entry("").debit("A", 1, { a: 1 });': "zod/v4",
      "book.trialBalance();": "Missing required field 'currency'",
      'book.ledger({}, { populate: ["channel"] });': `Type '"channel"' is not assignable`,
    };
    const errors = editorOn({ "errors.ts": LEDGER + Object.keys(mistakes).join("\n") }, { mongoose }).errors();
    expect(errors).toEqual(
      Object.entries(mistakes).map(([source, text]) => ({ source, message: expect.stringContaining(text) })),
    );
  });

  test("on the README's ledger, the commonest mistakes and the hovers are short, with the culprit first", () => {
    const mistakes = {
      'entry.debit("A", 1);': "Missing required field 'channel'",
      'entry.debit("A", 1, { client: "a" });': "'channel'",
      'entry.debit("A", 1, { channel: "fax" });': '"fax"',
      'entry.debit("A", 1, { channel: "web", clinet: "a" });': "Unknown key 'clinet'",
      'entry.debit("A", 1, { channel: "web", credit: 1 });': "'credit' is a core field",
      'book.balance({ channel: "fax" });': '"fax"',
      'book.balance({ acount: "A" });': "Unknown key 'acount'",
      'book.ledger({ channel: { $in: ["fax"] } });': '"fax"',
      'book.ledger({}, { populate: ["_journl"] });': '"_journl"',
      'book.ledger({}, { populate: "_journal" });': "string",
    };
    const readme = /```ts\n([^]*?)await mongoose/.exec(readFileSync("README.md", "utf8"))[1];
    const uses = `const book = new Book("Main"), entry = book.entry("Sale");
      entry.debit("A", 1, { channel: "web" }); book.balance({ account: "A" }); book.ledger({}, { populate: ["_journal"] });\n`;
    const editor = editorOn({ "short.ts": readme + uses + Object.keys(mistakes).join("\n") }, { mongoose });
    const errors = editor.errors();
    expect(errors.map(({ source, message }) => [source, message.slice(0, 160)])).toEqual(
      Object.entries(mistakes).map(([source, text]) => [source, expect.stringContaining(text)]),
    );
    const hovers = ["entry.debit", "book.balance", "book.ledger", "{ populate"].map(editor.hover);
    expect([...hovers, ...errors.map(({ message }) => message)].filter(({ length }) => length >= 300)).toEqual([]);
    expect(readFileSync("README.md", "utf8")).toContain(errors[2].message);
  });

  test("what would throw at start-up is an error at its field, in one sentence", () => {
    const mistakes = {
      'a: "strnig",': "a Mongoose type, which 'strnig' is not",
      'b: { type: "Nubmer", required: true },': "'Nubmer' is not",
      'c: { d: [{ e: "text" }] },': "'text' is not",
      'f: { type: Map, of: "objectid" },': "'objectid' is not",
      "g: Set,": "a Mongoose type",
      "h: [z.string()],": "z.array(...)",
      "account: String,": "'account' is an option of queries",
      "credit: { type: Number },": "'credit' is a core field",
      "currency: String,": "'currency' is the ledger's own field",
      "} as const, currencies: { USD: 2 }, journal: {": undefined,
      "lines: Number,": "'lines' is the journal's own member",
      "}, meta: z.object({ a: z.string() }),": "without 'a', which is a field",
      'accounts: { "Wallet*": { type: "asset" } },': "a lone '*'",
      'addedLater: ["_journal.lnes"],': '"_journal.lnes"',
    };
    const text = `${IMPORTS} defineLedger({ transaction: {\n${Object.keys(mistakes).join("\n")}\n});`;
    const errors = editorOn({ "faults.ts": text }, { mongoose }).errors();
    const expected = Object.entries(mistakes).filter(([, message]) => message);
    expect(errors).toEqual(expected.map(([source, part]) => ({ source, message: expect.stringContaining(part) })));
    expect(errors.slice(0, -2).filter(({ message }) => message.includes("\n") || message.length > 220)).toEqual([]);
  });

  test.each([
    "defineLedger({ refs, transaction: FIELDS })",
    "defineLedger().setJournalSchema(FIELDS, undefined, { refs })",
  ])("options and refs complete in %s", (call) => {
    const fields =
      '{ a: { type: String, /* top */ }, b: [{ c: { type: Schema.Types.ObjectId, ref: "", /* inner */ } }] } as const';
    const text = `${IMPORTS} const refs = { Person: model("Person", new Schema({})) }; ${call.replace("FIELDS", fields)};`;
    const { completions } = editorOn({ "options.ts": text }, { mongoose });
    for (const place of ["/* top */ ", "/* inner */ "])
      expect(completions(place)).toEqual(expect.arrayContaining(["required", "enum", "default", "validate"]));
    expect(completions('ref: "')).toEqual(["Person"]);
  });

  test("patterns complete, and a typo in an account or in an option of refund gets a short error", () => {
    const typos = {
      'entry.debit("Assets:Csah", 1, ok);': "Assets:Csah",
      'book.refund("", { amount: 1, reasn: "" });': "reasn",
    };
    const text = `${LEDGER}ledger.accountName("Wallets:*", 1);\n${Object.keys(typos).join("\n")}`;
    const editor = editorOn({ "typos.ts": text }, { mongoose });
    expect(editor.completions('accountName("')).toContain("Wallets:*");
    const messages = editor.errors().map(({ message }) => message);
    expect(messages.map((message) => message.slice(0, 80))).toEqual(
      Object.values(typos).map((typo) => expect.stringContaining(typo)),
    );
    expect(messages[1]).toContain("Did you mean to write 'reason'?");
    expect(messages.filter(({ length }) => length > 400)).toEqual([]);
  });

  test("with strict off, the README and a short list of type tests compile", () => {
    const readme = [...readFileSync("README.md", "utf8").matchAll(/```ts\n([^]*?)```/g)]
      .map(([, code]) => code)
      .join("");
    const files = { "readme.ts": readme, "loose.ts": readFileSync("type-tests/not-strict.ts", "utf8") };
    expect(editorOn(files, { mongoose, strict: false }).errors()).toEqual([]);
  });

  test("`undefined` may be given for an optional key under exactOptionalPropertyTypes", () => {
    const text = `${LEDGER} declare const maybe: string | undefined;
      entry.debit("Assets:Cash", 1, { ...ok, memo: maybe, client: maybe }).set({ invoice: maybe });
      book.balance({ ...ok, end_date: maybe });`;
    expect(editorOn({ "exact.ts": text }, { mongoose, exactOptionalPropertyTypes: true }).errors()).toEqual([]);
  });

  test("a row hovers as its own fields, names complete, and declarations hold no model or zod type", () => {
    const text = `${LEDGER}
      export const [row] = (await book.ledger({})).results;
      export const full = await book.ledger({}, ["_person"]);
      export const journal = await entry.credit("Assets:Cash", 1, { /* keys */ ...ok }).commit();
      export const rest = [await entry.hold(), await book.verify(), await book.statement(ok), await book.balanceSheet(ok), await book.journal("")] as const;`;
    // Node's types are not asked for here, as from TypeScript 6 on.
    const editor = editorOn({ "hover.ts": text }, { mongoose, declaration: true, noErrorTruncation: true });
    expect(editor.errors()).toEqual([]);
    const hover = editor.hover("const [row");
    expect(hover).toMatch(/^const row: \{\n/);
    expect(hover).toMatch(/channel: "web" \| "pos";[^]*_person\?: (Types\.)?ObjectId/);
    expect(hover).not.toMatch(/\bany\b|Flatten|Omit|Document/);
    expect(editor.completions('entry.credit("')).toContain("Assets:Cash");
    expect(editor.completions("/* keys */ ")).toEqual(expect.arrayContaining(["client", "_person"]));
    expect(editor.declarations()).toContain("export declare const Book");
    expect(editor.declarations()).not.toMatch(/\bModel<|zod|Zod|\bany\b/);
  });

  test("on the demo's ledger, a row, a journal and a hold hover as their members", () => {
    const [demo] = readFileSync("examples/business.ts", "utf8").split("export async function");
    const text = `${demo} const book = new (defineBusiness().ledger.Book)("Main"), entry = book.entry("");
      const [row] = (await book.ledger({})).results, journal = await entry.commit(), hold = await entry.hold();`;
    const editor = editorOn({ "demo.ts": text }, { mongoose });
    const [row, journal, hold] = ["const [row", "results, journal", "commit(), hold"].map(editor.hover);
    expect([row, journal, hold]).toEqual([
      expect.stringMatching(/channel\?[^]*customer\?[^]*batch\?/),
      expect.stringMatching(/_id[^]*memo[^]*invoice\?/),
      expect.stringMatching(/status[^]*expiresAt[^]*lines[^]*channel\?/),
    ]);
    expect(journal).toContain("& Committed");
    expect([row.length < 300, journal.indexOf("& Committed") < 350, hold.length < 500]).toEqual([true, true, true]);
  });

  test("50 fields and 200 call sites cost under 350,000 instantiations", () => {
    const kinds = [
      "String",
      "{ type: Number, default: 0 }",
      '{ type: String, enum: ["a", "b"] }',
      "[String]",
      "Date",
      '{ type: Schema.Types.ObjectId, ref: "Person" }',
      "{ city: String, zip: Number }",
    ];
    const values = ['"a"', "1", '"a"', '["a"]', "new Date()", '"id"', '{ city: "a" }'];
    const calls = range(200, (index) => {
      const fields = [index % 50, ((index % 50) + 1 + ((index >> 2) % 49)) % 50]
        .map((field) => `f${field}: ${values[field % 7]}`)
        .join();
      return [
        `book.entry("").debit("A", 1, { ${fields} });`,
        `book.entry("").credit("A", 1, { ${fields}, client: "a" });`,
        `book.balance({ account: "A", ${fields} });`,
        `(await book.ledger({ ${fields} }, ["f5"])).results[0]?.f5?.name;`,
      ][index % 4];
    });
    const instantiations = cost(
      `${IMPORTS} const Person = model("Person", new Schema({ name: String }));
      const { Book } = defineLedger({ transaction: { ${range(50, (field) => `f${field}: ${kinds[field % 7]}`)} } as const, meta: z.object({ client: z.string().optional() }), refs: { Person } });
      const book = new Book("Main"); ${calls.join("\n")}`,
      mongoose,
    );
    console.log(`50 fields and 200 call sites on ${mongoose}: ${instantiations} instantiations`);
    expect(instantiations).toBeGreaterThan(10_000);
    expect(instantiations).toBeLessThan(350_000);
  });
});

test("a chart of 500 accounts adds under 100,000 instantiations", () => {
  const name = (index) => `Group${index % 5}:Branch${index % 40}:Account${index}`;
  const chart = range(500, (index) => `"${name(index)}${index % 10 ? "" : ":*"}": { type: "asset" }`);
  const calls = range(
    50,
    (index) =>
      `book.entry("").debit("${name(10 * index + 1)}", 1).credit(\`${name(10 * index)}:\${id}\`, 1); book.balance({ account: "Group${index % 5}" });`,
  );
  const program = (keys) =>
    `${IMPORTS} declare const id: string; const book = new (defineLedger({ ${keys} }).Book)("Main"); ${calls.join("\n")}`;
  const added = cost(program(`accounts: { ${chart} }`)) - cost(program(""));
  console.log(`A chart of 500 accounts adds ${added} instantiations`);
  expect(added).toBeGreaterThan(500);
  expect(added).toBeLessThan(100_000);
});
