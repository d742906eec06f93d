// The viewer's callbacks get the request of their server, and labels get the documents that the ledger refers to.
import type { IncomingMessage } from "node:http";
import mongoose from "mongoose";
import { expectError, expectType } from "tsd";
import { defineLedger } from "typed-ledger";
import { fetchViewer, viewer } from "typed-ledger/viewer";

const Person = mongoose.model("Person", new mongoose.Schema({ email: { type: String, required: true } }));
const ledger = defineLedger({
  transaction: { payer: { type: mongoose.Schema.Types.ObjectId, ref: "Person" } },
  refs: { Person },
} as const);
const authorize = () => true;

viewer(ledger, {
  authorize,
  books: async (request) => (expectType<IncomingMessage>(request), ["Main"]),
  labels: { Person: (person) => expectType<string>(person.email) },
  onError: (error) => expectType<unknown>(error),
});
const handler = fetchViewer(ledger, {
  authorize: (request) => (expectType<Request>(request), true),
  names: {
    of: async (accounts, request) => (expectType<[string[], Request]>([accounts, request]), {}),
    find: (text) => [text],
  },
});
expectType<Promise<Response>>(handler(new Request("http://localhost/")));

expectError(fetchViewer(ledger, {}));
expectError(viewer(ledger, { authorize, books: "Main" }));
expectError(viewer(ledger, { authorize, names: { of: () => ({}) } }));
