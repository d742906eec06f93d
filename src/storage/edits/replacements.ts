// A refund leaves a field on its lines and on the original's journal that no row shows. A program that replaces such a
// document through a model does not know of the field, so the replacement keeps it.
import type { Fields } from "../../values/plain.js";

export type Methods = Record<string, (...args: unknown[]) => unknown>;

/** Makes a model's `collection` replace documents by way of the updates in `base`, keeping `field`. */
export function keepOnReplace(collection: Methods, base: Methods, field: string): void {
  const { updateOne, findOneAndUpdate, bulkWrite } = base;
  const keeping = (replacement: unknown): Fields[] => [
    { $replaceWith: { $mergeObjects: [{ _id: "$_id" }, { $literal: replacement }, { [field]: `$${field}` }] } },
  ];
  const asUpdate = (operation: Record<string, Fields | undefined>): unknown => {
    if (!operation.replaceOne) return operation;
    const { replacement, ...rest } = operation.replaceOne;
    return { updateOne: { ...rest, update: keeping(replacement) } };
  };
  collection.replaceOne = (filter, row, ...rest) => updateOne!.call(collection, filter, keeping(row), ...rest);
  collection.findOneAndReplace = (filter, row, ...rest) =>
    findOneAndUpdate!.call(collection, filter, keeping(row), ...rest);
  collection.bulkWrite = (operations, ...rest) =>
    bulkWrite!.call(collection, (operations as never[]).map(asUpdate), ...rest);
}
