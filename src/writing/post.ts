// The posting path: every write, alone or in a group, is these steps inside one database transaction.
import type { LineNumbers } from "../cache/index.js";
import { warnOfOutdated } from "../rules/outdated-lines.js";
import { guessServerTime } from "../storage/clock.js";
import { requireReplicaSet } from "../storage/store.js";
import { canJoin } from "../storage/together.js";
import { MediciError } from "../values/errors/index.js";
import { judge, needsFacts, readFacts } from "./judge.js";
import { keyWrite, Repeats } from "./keys.js";
import { lockNames, lockWrite, MANY_LOCKS, takeLocks } from "./locks.js";
import { assumeOpen } from "./periods.js";
import {
  booksOf,
  type Context,
  type Item,
  type Outcome,
  type Plan,
  type PutOff,
  type Request,
  Unvalidated,
} from "./request.js";
import { readSources, type Sources } from "./sources.js";
import { liveChange, stepsOf } from "./steps.js";
import { storePlans } from "./store-plans.js";

function itemOf({ store }: Context, request: Request, plan: Plan): Item {
  const steps = stepsOf(store.layout, plan);
  const moved = steps.flatMap(({ moves }) => moves).map(({ book, account }) => ({ book: book.name, account }));
  if (moved.length > 0) requireReplicaSet(store, "An account with a min or max");
  return { request, plan, steps, locks: lockNames([...moved, ...(plan.locks ?? [])]) };
}

/** The items to judge and store, and the outcomes of the requests that got no further than their plan. */
async function planAll(
  context: Context,
  requests: readonly Request[],
  sources: Sources,
): Promise<{ planned: Item[]; outcomes: Map<Request, Outcome | PutOff> }> {
  const planned: Item[] = [];
  const outcomes = new Map<Request, Outcome | PutOff>();
  const reversed = new Set<string>();
  for (const request of requests) {
    try {
      const planning = request.plan(context, sources);
      const item = itemOf(context, request, planning instanceof Promise ? await planning : planning);
      const locks = item.locks.filter((name) => context.busyLocks?.has(name));
      // Two writes in one group may not reverse the same entry. A void learns its entry only here, so the second write
      // waits for the next group.
      const originals = [item.plan.voids?.journal, item.plan.refunds].filter(Boolean).map(String);
      if (locks.length > 0 || originals.some((id) => reversed.has(id))) outcomes.set(request, { putOff: true, locks });
      else {
        planned.push(item);
        for (const id of originals) reversed.add(id);
      }
    } catch (error) {
      if (error instanceof Unvalidated) outcomes.set(request, error);
      else if (error instanceof MediciError) outcomes.set(request, { refusal: error });
      else throw error;
    }
  }
  return { planned, outcomes };
}

function locksOf(items: readonly Item[]): string[] {
  return [...new Set(items.flatMap(({ locks }) => locks))].sort();
}

function warnOfCopies({ store }: Context, plan: Plan): void {
  const { posts, voids, refunds } = plan;
  const changes = liveChange(plan);
  if (changes) warnOfOutdated(store.layout, `Hold ${changes.hold._id}`, changes.hold.lines);
  else if (voids ?? refunds) warnOfOutdated(store.layout, `Journal ${voids?.journal ?? refunds}`, posts![0]!.lines);
}

/** Stores the requests that pass, and gives each its outcome. No outcome stands until the transaction commits. */
export async function post(
  context: Context,
  requests: readonly Request[],
  numbers: LineNumbers,
): Promise<(Outcome | PutOff)[]> {
  const { store, isOptimistic, isContended } = context;

  // Keys come before all else: a repeat is answered even if the money has gone since, and it takes no lock. They are
  // looked up along with the first read, unless locks come before that or it is several round trips.
  const repeats = new Repeats(context, requests);
  const isNew = (request: Request): boolean => !repeats.outcomes.has(request);
  if (isContended || !canJoin(store) || booksOf(requests).length > 1) await repeats.lookUp();

  // Plan.
  const sources = await readSources(context, requests.filter(isNew), repeats.parts);
  await repeats.takeFrom(sources);
  const { planned, outcomes } = await planAll(context, requests.filter(isNew), sources);

  // Read. If that would be for the keys alone, a small group can do without: a used key then shows as a duplicate.
  if (isContended) await takeLocks(context, locksOf(planned));
  const assumesNewKeys = isOptimistic && numbers.size === 0 && outcomes.size === 0 && !planned.some(needsFacts);
  const facts = await readFacts(context, planned, assumesNewKeys ? {} : repeats.parts);
  await repeats.takeFrom(facts);

  // Decide.
  const items = planned.filter(({ request }) => isNew(request));
  await judge(context, items, facts);
  const accepted = items.filter(({ refusal }) => !refusal);

  // Write. A lock that has been written since the snapshot began conflicts, so it is safe to lock only now. A refused
  // item takes its locks too, since its accounts may have changed in its favour.
  const locks = isContended ? [] : locksOf(items);
  const areMany = locks.length >= MANY_LOCKS;
  if (areMany) await takeLocks(context, locks);
  const periods = store.layout.closing && isOptimistic ? assumeOpen(context, items) : undefined;
  const plans = accepted.map(({ plan }) => plan);
  for (const plan of plans) warnOfCopies(context, plan);
  await storePlans(context, plans, {
    first: [keyWrite(store, accepted), lockWrite(store, areMany ? [] : locks), ...(periods ? [periods.gates] : [])],
    meanwhile: periods?.confirm,
    numbers,
    now: facts.standings?.present.getTime() ?? guessServerTime(store),
  });

  for (const { request, plan, refusal } of items) outcomes.set(request, refusal ? { refusal } : plan);
  return requests.map((request) => repeats.outcomes.get(request) ?? outcomes.get(request)!);
}
