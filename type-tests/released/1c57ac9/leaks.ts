import type { Types } from "mongoose";

type Atom = string | number | bigint | boolean | null | undefined | Date | { _bsontype: string };

/** The paths in `T`, at any depth, that hold `any`, a `DocumentArray` or a `Subdocument`. */
export type Leaks<T, Path extends string = ""> = 0 extends 1 & T
  ? `${Path}: any`
  : T extends Atom
    ? never
    : T extends { isMongooseDocumentArray: true }
      ? `${Path}: DocumentArray`
      : T extends Pick<Types.Subdocument, "$isSingleNested"> | { ownerDocument: unknown }
        ? `${Path}: Subdocument`
        : T extends readonly (infer Item)[]
          ? Leaks<Item, `${Path}[]`>
          : T extends object
            ? { [K in keyof T & string]-?: Leaks<T[K], `${Path}.${K}`> }[keyof T & string]
            : never;

export declare function leaksOf<T>(): [Leaks<T>] extends [never] ? "none" : Leaks<T>;
