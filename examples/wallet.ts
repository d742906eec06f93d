// `npm run example:wallet`: a wallet's life, from a top-up through a card hold and a refund to a frozen overdraft.
import { AccountStatusError, BalanceLimitError, defineLedger } from "typed-ledger";
import { inScratchDatabase } from "../dev/scratch.js";

const { Book } = defineLedger({
  amounts: "string",
  currencies: { USD: 2, JPY: 0 },
  accounts: {
    "Assets:Bank": { type: "asset" },
    "Liabilities:Wallets:*": { type: "liability", min: 0 },
    "Liabilities:Card network": { type: "liability" },
    "Equity:Exchange": { type: "equity" },
    "Income:Fees": { type: "income" },
  },
});

await inScratchDatabase(async () => {
  const book = new Book("Wallets");
  const wallet = "Liabilities:Wallets:42";
  const usd = { currency: "USD" } as const;
  const jpy = { currency: "JPY" } as const;
  const show = async (step: string) => {
    const { posted, held, available } = await book.available({ account: wallet, ...usd });
    console.log(`${step.padEnd(20)}${[posted, held, available].map((amount) => amount.padStart(11)).join("")}`);
  };
  console.log(`${"USD".padEnd(20)}     posted       held  available`);

  // The bank may deliver its notice twice. The key makes the second one harmless.
  const topUp = () =>
    book
      .entry("Top-up")
      .debit("Assets:Bank", "100.00", usd)
      .credit(wallet, "100.00", usd)
      .commit({ idempotencyKey: "transfer-1" });
  await Promise.all([topUp(), topUp()]);
  await show("Top-up");

  const card = (amount: string) =>
    book.entry("Card payment").debit(wallet, amount, usd).credit("Liabilities:Card network", amount, usd);
  const hold = await card("60.00").hold({ expiresIn: 7 * 86_400_000 });
  await show("Card hold");

  const showRefusal = (error: unknown) => {
    if (!(error instanceof BalanceLimitError || error instanceof AccountStatusError)) throw error;
    console.log(`  Refused: ${error.message}`);
  };
  await card("50.00").commit().catch(showRefusal);

  const payment = await book.capture(hold._id, { amount: "25.00", final: false, idempotencyKey: "parcel-1" });
  await show("First parcel");
  await book.adjustHold(hold._id, { amount: "15.00" });
  await show("Hold lowered");
  await book.capture(hold._id);
  await show("Second parcel");

  await book.refund(payment._id, { amount: "15.00" });
  await show("Refund");

  await book.entry("Monthly fee").debit(wallet, "1.50", usd).credit("Income:Fees", "1.50", usd).commit();
  await show("Fee");

  // Each currency balances by itself, through the exchange account.
  await book
    .entry("Exchange at 150")
    .debit(wallet, "20.00", usd)
    .credit("Equity:Exchange", "20.00", usd)
    .debit("Equity:Exchange", "3000", jpy)
    .credit(wallet, "3000", jpy)
    .commit();
  await show("Exchange");

  await book.setAccount(wallet, { min: { USD: "-20" } });
  await card("70.00").commit();
  await show("Overdraft of 20");
  await book.setAccount(wallet, { status: "frozen" });
  await card("1.00").commit().catch(showRefusal);
  console.log(`\nThe wallet also holds ${(await book.available({ account: wallet, ...jpy })).available} JPY.`);
});
