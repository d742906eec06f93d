// Puts every edit through the model of lines on record before the edit resolves, so that the next answer is right.
// It wraps the model's collection, which all of Mongoose's ways to write go through, with or without middleware.
import type { ClientSession } from "mongoose";
import type { Layout } from "../../schemas/layout.js";
import { CallersTransaction } from "../../storage/callers-transaction.js";
import { unlessForbidden } from "../../storage/failures.js";
import { inTurn, pinnedNow } from "../../storage/session.js";
import { besideTransaction, type TimeLimit } from "../../storage/shards/beside-transaction.js";
import { openStore } from "../../storage/store.js";
import { ignore } from "../../storage/turns.js";
import type { Fields } from "../../values/plain.js";
import { fieldsAt, recordEdited, renewEditStamp } from "./records.js";
import { keepOnReplace, type Methods } from "./replacements.js";

type Method = (...args: unknown[]) => Promise<unknown>;

/** Stands for every path of a line. */
const WHOLE = ["_seq"];

function pathsInStage(stage: Fields): string[] {
  const { $set, $addFields, $unset } = stage;
  if ($unset) return [$unset].flat().map(String);
  return ($set ?? $addFields) ? Object.keys(($set ?? $addFields) as Fields) : WHOLE;
}

function pathsInUpdate(update: unknown): string[] {
  if (Array.isArray(update)) return update.flatMap(pathsInStage);
  return Object.entries(update as Record<string, Fields>).flatMap(([operator, paths]) => {
    if (operator === "$setOnInsert") return pathsInInsert(paths);
    return operator === "$rename" ? Object.entries(paths).flat().map(String) : Object.keys(paths);
  });
}

/**
 * A new line changes no stored sum, unless it has a `_seq`. Then it looks like a line that the totals already include.
 */
function pathsInInsert(lines: unknown): string[] {
  return [lines].flat().some((line) => (line as Fields | undefined)?._seq !== undefined) ? WHOLE : [];
}

function pathsInBulk(operations: unknown): string[] {
  return (operations as Record<string, Fields | undefined>[]).flatMap(({ insertOne, updateOne, updateMany }) => {
    const update = (updateOne ?? updateMany)?.update;
    return insertOne ? pathsInInsert(insertOne.document) : update ? pathsInUpdate(update) : WHOLE;
  });
}

/**
 * For each method that writes: the position of its options, and the paths that its arguments change. The methods that
 * replace a document are not listed, because `keepOnReplace` turns them into updates.
 */
const WRITES: Record<string, [optionsAt: number, paths: (...args: unknown[]) => string[]]> = {
  insertOne: [1, pathsInInsert],
  insertMany: [1, pathsInInsert],
  updateOne: [2, (_, update) => pathsInUpdate(update)],
  updateMany: [2, (_, update) => pathsInUpdate(update)],
  findOneAndUpdate: [2, (_, update) => pathsInUpdate(update)],
  deleteOne: [1, () => WHOLE],
  deleteMany: [1, () => WHOLE],
  findOneAndDelete: [1, () => WHOLE],
  bulkWrite: [1, pathsInBulk],
};

function changedNothing(result: unknown): boolean {
  const { acknowledged, modifiedCount, deletedCount, upsertedCount } = (result ?? {}) as Fields;
  return acknowledged === true && (modifiedCount ?? deletedCount) === 0 && !upsertedCount;
}

/**
 * `session` is that of the edit's transaction, if it is in one. A user who may not write the totals can still edit
 * lines. Others then learn of it from the server's history.
 */
async function recorded<T>(
  layout: Layout,
  paths: string[],
  session: ClientSession | undefined,
  edit: () => Promise<T>,
): Promise<T> {
  const store = await openStore(layout);
  const transaction = CallersTransaction.of(session);
  const fields = fieldsAt(paths);
  // Outside the caller's transaction, where it would conflict. A record of an edit that is undone does no harm.
  if (fields && store.hasTotals) {
    const record = (limit?: TimeLimit): Promise<void> => recordEdited(store, fields, limit).catch(unlessForbidden);
    await (session ? besideTransaction(store, record) : record());
  }
  return inTurn(store, session, async () => {
    if (fields || !store.hasTotals) return edit();
    const result = await edit().catch(async (error: unknown) => {
      // Outside a transaction, an edit that fails may have changed some lines first.
      if (!session) await renewEditStamp(store).catch(ignore);
      throw error;
    });
    if (changedNothing(result)) return result;
    if (transaction) transaction.hasRenewedStamp = true;
    await renewEditStamp(store, { session }).catch(unlessForbidden);
    return result;
  });
}

export function recordModelEdits(layout: Layout): void {
  const collection = layout.tables.lines.model.collection as unknown as Record<string, Method>;
  const plain = Object.getPrototypeOf(collection) as Record<string, Method>;
  for (const [name, [optionsAt, pathsIn]] of Object.entries(WRITES)) {
    collection[name] = async (...args) => {
      const paths = pathsIn(...args);
      const edit = async (): Promise<unknown> => plain[name]!.apply(collection, args);
      if (paths.length === 0) return edit();
      // Recording the edit delays it, and its transaction may end meanwhile.
      const options = args[optionsAt] as { session?: ClientSession | null } | undefined;
      const session = options?.session ? pinnedNow(options.session, "write") : undefined;
      if (session) args[optionsAt] = { ...options, session };
      const editing = recorded(layout, paths, session, edit);
      return CallersTransaction.of(session)?.include(editing) ?? editing;
    };
  }
  keepOnReplace(collection, collection, "_refunded_line");
  keepOnReplace(layout.tables.journals.model.collection as unknown as Methods, plain, "_refunds");
  collection.aggregate = (...args) => {
    const { $merge, $out } = (args[0] as Fields[] | undefined)?.at(-1) ?? {};
    const cursor = plain.aggregate!.apply(collection, args);
    if (!JSON.stringify($merge ?? $out)?.includes(JSON.stringify(layout.collections.lines))) return cursor;
    const wrap = (real: { toArray: Method }): unknown => {
      const toArray = real.toArray.bind(real);
      return Object.assign(real, { toArray: () => recorded(layout, WHOLE, undefined, toArray) });
    };
    // While Mongoose waits for its connection, the cursor is a promise.
    return (cursor instanceof Promise ? cursor.then(wrap as never) : wrap(cursor)) as Promise<unknown>;
  };
}
