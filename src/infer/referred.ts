// The documents that a ledger's refs lead to, for the viewer's `labels`.
import type { KeysOf, ValueAt } from "./plain.js";
import type { UnknownDocument } from "./refs.js";

type ValuesOf<T> = T extends unknown ? T[keyof T] : never;

type DocumentsOf<Ledger> = Ledger extends { "~shape"?: { refs: infer OfLines; journalRefs: infer OfJournals } }
  ? ValuesOf<OfLines | OfJournals>
  : never;

/** A document with the fields of all the models that a ledger refers to. A ledger's type does not keep their names. */
export type AnyReferred<Ledger> = [DocumentsOf<Ledger>] extends [never]
  ? UnknownDocument
  : { [K in KeysOf<DocumentsOf<Ledger>>]: ValueAt<DocumentsOf<Ledger>, K> };
