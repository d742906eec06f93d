// The entry `typed-ledger/zod`. It is the only part of the package that loads zod.
import { z } from "zod/v4";
import { stateOf } from "../book/settings.js";
import type { Ledger } from "../book/typed-ledger.js";
import type { Expand } from "../infer/accounts.js";
import type { Others } from "../infer/arguments.js";
import type { Shaped, ShapeOf } from "../infer/of.js";
import type { Flatten } from "../infer/plain.js";
import type { CurrencyField } from "../infer/rows.js";
import type { Shape, WidestShape } from "../infer/shape.js";
import { InvalidInputError, show, type ValidationIssue } from "../values/errors/index.js";
import { accountJson, extrasJson, type Json, journalJson } from "./json-schema.js";
import { extrasIssues, journalIssues } from "./judge.js";

type Both<T> = z.ZodType<T, T>;

/** What `schemasOf(ledger)` gives. A ledger without currencies has no `currency`. */
export type RequestSchemas<S extends Shape> = Flatten<
  {
    /** An account that may be posted to. */
    account: z.ZodType<Expand<S["account"]>, string>;
    /** An amount above zero, with its currency. The output has the amount as `parseAmount` gives it. */
    money: z.ZodType<
      Flatten<{ amount: S["amount"] } & CurrencyField<S>>,
      Flatten<{ amount: number | string } & CurrencyField<S>>
    >;
    /** A line's custom fields and meta keys. It needs `parseAsync`. */
    extras: Both<Flatten<S["input"] & S["metaInput"]> & Others<S>>;
    /** A journal's custom fields, for `entry.set`. It needs `parseAsync`. */
    journal: Both<S["journalInput"]>;
  } & ([S["currency"]] extends [never] ? unknown : { currency: Both<S["currency"]> })
>;

type Checks = Pick<Ledger<WidestShape>, "currencies" | "isAccount" | "parseAmount">;

/** A schema that gives back any value in which the ledger finds no issue. */
function judgedBy(issuesIn: (value: unknown) => Promise<ValidationIssue[]>, json: Json): z.ZodType {
  const check = async (value: unknown, context: z.RefinementCtx): Promise<void> => {
    for (const { path, message } of await issuesIn(value)) context.addIssue({ code: "custom", path, message });
  };
  return z.unknown().superRefine(check).meta(json);
}

function moneyOf({ parseAmount }: Checks, inCurrency: { currency?: z.ZodType<string> }, asText: boolean): z.ZodType {
  return z
    .strictObject({ amount: z.union([z.string(), z.number()]), ...inCurrency })
    .transform((money, context) => {
      try {
        return { ...money, amount: parseAmount(money.amount, money.currency as string) };
      } catch (error) {
        if (!(error instanceof InvalidInputError)) throw error;
        context.addIssue({ code: "custom", path: ["amount"], message: error.message });
        return z.NEVER;
      }
    })
    .pipe(z.object({ amount: asText ? z.string() : z.number(), ...inCurrency }) as never);
}

/**
 * Makes zod schemas for the parts of a request, from a ledger's definition. They accept what a commit would.
 *
 * @example
 * const { account, money, extras } = schemasOf(ledger);
 * const Payment = z.object({ to: account, price: money, extras });
 * const payment = await Payment.parseAsync(request.body);
 */
export function schemasOf<L extends Shaped & { Book: unknown }>(ledger: L): RequestSchemas<ShapeOf<L>> {
  const state = stateOf(ledger);
  const checks = ledger as unknown as Checks;
  if (!state || typeof checks.isAccount !== "function")
    throw new InvalidInputError("ledger", ledger, "expected what defineLedger or a setter returned");
  const { layout } = state;
  const inCurrency = layout.money.currencies ? { currency: z.enum(Object.keys(checks.currencies)) } : {};
  return {
    account: z
      .string()
      .refine((text) => checks.isAccount(text), { error: ({ input }) => `${show(input)} is no account to post to` })
      .meta(accountJson(layout)),
    ...inCurrency,
    money: moneyOf(checks, inCurrency, layout.money.asText),
    extras: judgedBy((value) => extrasIssues(state.layout, value), extrasJson(layout)),
    journal: judgedBy((value) => journalIssues(state.layout, value), journalJson(layout)),
  } as never;
}
