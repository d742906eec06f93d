// What holds for this version alone. The tests in `released` hold for every later version too.
import { expectError } from "tsd";
import { defineLedger } from "typed-ledger";

const book = new (defineLedger().Book)("Main");
expectError(book.balances({}, { every: "fortnight" }));
