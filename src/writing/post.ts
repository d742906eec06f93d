// The posting path: every write, alone or in a group, is these steps inside one database transaction.
import type { Stamps } from "../storage/totals/index.js";
import { MediciError } from "../values/errors/index.js";
import type { ObjectId } from "../values/ids.js";
import { type Item, judge } from "./judge.js";
import { findKeys, newKeys, planRepeat } from "./keys.js";
import { writeLocks } from "./locks.js";
import type { Context, Outcome, Request } from "./request.js";
import { storePlans } from "./store-plans.js";

/** The items to judge and store, and the outcomes of the requests that need neither. */
interface Planned {
  items: Item[];
  settled: Map<Request, Outcome>;
}

/** Keys come before limits: a repeat is answered even if the money has gone since. */
async function planAll(context: Context, requests: readonly Request[]): Promise<Planned> {
  const keys = await findKeys(context, requests);
  const { items, settled }: Planned = { items: [], settled: new Map() };
  const reversed = new Set<string>();
  for (const request of requests) {
    try {
      const repeat = request.key && (await planRepeat(context, request, keys));
      const planning = repeat ?? request.plan(context);
      const plan = planning instanceof Promise ? await planning : planning;
      // Which entry a void gives back part of shows only now, too late for the queue to keep the two apart.
      const originals = [plan.voids?.journal, plan.refunds].filter(Boolean).map(String);
      if (repeat) settled.set(request, repeat);
      else if (originals.some((id) => reversed.has(id))) settled.set(request, { putOff: true });
      else items.push({ request, plan });
      for (const id of originals) reversed.add(id);
    } catch (refusal) {
      if (!(refusal instanceof MediciError)) throw refusal;
      settled.set(request, { refusal });
    }
  }
  return { items, settled };
}

/** Stores the requests that pass, and gives each its outcome. No outcome stands until the transaction commits. */
export async function post(
  context: Context,
  requests: readonly Request[],
  stamps: Stamps,
  onFlagged?: (journal: ObjectId) => void,
): Promise<Outcome[]> {
  const { items, settled } = await planAll(context, requests);
  const standings = await judge(context, items);
  const accepted = items.filter(({ refusal }) => !refusal);
  const keys = accepted.flatMap(({ request, plan }) => newKeys(request, plan));
  if (keys.length > 0) await context.store.keys.insertMany(keys, { session: context.session });
  const plans = accepted.map(({ plan }) => plan);
  const locks = plans.flatMap((plan) => plan.locks ?? []);
  await writeLocks(context, locks);
  await storePlans(context, plans, { stamps, standings, onFlagged });
  for (const { request, plan, refusal } of items) settled.set(request, refusal ? { refusal } : plan);
  return requests.map((request) => settled.get(request)!);
}
