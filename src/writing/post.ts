// The posting path: every write, alone or in a group, is these steps inside one database transaction.
import type { LineNumbers } from "../cache/index.js";
import { MediciError } from "../values/errors/index.js";
import type { ObjectId } from "../values/ids.js";
import { type Item, judge, locksNeeded } from "./judge.js";
import { findKeys, newKeys, planRepeat } from "./keys.js";
import { lockNames, writeLocks } from "./locks.js";
import { type Context, type Outcome, type Plan, type PutOff, type Request, Unvalidated } from "./request.js";
import { storePlans } from "./store-plans.js";

/** The items to judge and store, and the outcomes of the requests that need neither. */
interface Planned {
  items: Item[];
  outcomes: Map<Request, Outcome | PutOff>;
}

function busyLocksOf({ store, busyLocks }: Context, plan: Plan): string[] {
  return busyLocks?.size ? lockNames(locksNeeded(store.layout, plan)).filter((name) => busyLocks.has(name)) : [];
}

/** Keys come before limits: a repeat is answered even if the money has gone since. */
async function planAll(context: Context, requests: readonly Request[]): Promise<Planned> {
  const keys = await findKeys(context, requests);
  const { items, outcomes }: Planned = { items: [], outcomes: new Map() };
  const reversed = new Set<string>();
  for (const request of requests) {
    try {
      const repeat = request.key && planRepeat(request, keys);
      const planning = repeat ?? request.plan(context);
      const plan = planning instanceof Promise ? await planning : planning;
      const locks = busyLocksOf(context, plan);
      // Two writes in one group may not reverse the same entry. A void learns its entry only here, so the second write
      // waits for the next group.
      const originals = [plan.voids?.journal, plan.refunds].filter(Boolean).map(String);
      if (repeat) outcomes.set(request, repeat);
      else if (locks.length > 0 || originals.some((id) => reversed.has(id)))
        outcomes.set(request, { putOff: true, locks });
      else {
        items.push({ request, plan });
        for (const id of originals) reversed.add(id);
      }
    } catch (error) {
      if (error instanceof Unvalidated) outcomes.set(request, error);
      else if (error instanceof MediciError) outcomes.set(request, { refusal: error });
      else throw error;
    }
  }
  return { items, outcomes };
}

/** Stores the requests that pass, and gives each its outcome. No outcome stands until the transaction commits. */
export async function post(
  context: Context,
  requests: readonly Request[],
  numbers: LineNumbers,
  onFlagged?: (journal: ObjectId) => void,
): Promise<(Outcome | PutOff)[]> {
  const { items, outcomes } = await planAll(context, requests);
  const standings = await judge(context, items);
  const accepted = items.filter(({ refusal }) => !refusal);
  const keys = accepted.flatMap(({ request, plan }) => newKeys(request, plan));
  if (keys.length > 0) await context.store.keys.insertMany(keys, { session: context.session });
  const plans = accepted.map(({ plan }) => plan);
  const locks = plans.flatMap((plan) => plan.locks ?? []);
  await writeLocks(context, locks);
  await storePlans(context, plans, { numbers, standings, onFlagged });
  for (const { request, plan, refusal } of items) outcomes.set(request, refusal ? { refusal } : plan);
  return requests.map((request) => outcomes.get(request)!);
}
