// A refund leaves a field on its lines and on the original's journal that no row shows. A program that replaces such a
// document through a model does not know of the field, so the replacement keeps it.
import { InvalidInputError } from "../../values/errors/index.js";
import type { Fields } from "../../values/plain.js";

export type Methods = Record<string, (...args: unknown[]) => unknown>;

/** Makes a model's `collection` replace documents by way of the updates in `base`, keeping `field`. */
export function keepOnReplace(collection: Methods, base: Methods, field: string): void {
  const { updateOne, findOneAndUpdate, bulkWrite } = base;
  const keeping = (replacement: unknown): Fields[] => {
    const operator = Object.keys(replacement as Fields).find((key) => key.startsWith("$"));
    if (operator) throw new InvalidInputError("replacement", operator, "it must be a document, with no operator");
    const parts = [{ _id: "$_id" }, { $literal: replacement }, { [field]: `$${field}` }];
    return [{ $replaceWith: { $mergeObjects: parts } }];
  };
  const asUpdate = (operation: Record<string, Fields | undefined>): unknown => {
    if (!operation.replaceOne) return operation;
    const { replacement, ...rest } = operation.replaceOne;
    return { updateOne: { ...rest, update: keeping(replacement) } };
  };
  collection.replaceOne = async (filter, row, ...rest) => updateOne!.call(collection, filter, keeping(row), ...rest);
  collection.findOneAndReplace = async (filter, row, ...rest) =>
    findOneAndUpdate!.call(collection, filter, keeping(row), ...rest);
  collection.bulkWrite = async (operations, ...rest) =>
    bulkWrite!.call(collection, (operations as never[]).map(asUpdate), ...rest);
}
