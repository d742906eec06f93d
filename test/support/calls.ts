// Calls described as data, so that the same ones can run here and in another process, on either library.

export function entryFrom(book, { memo = "Entry", date, original, lines }) {
  const entry = book.entry(memo, date, original);
  for (const [side, account, amount, extras] of lines) entry[side](account, amount, extras);
  return entry;
}

export function callsOn({ Book, mongoTransaction }, bookOptions) {
  const book = (name) => new Book(name, bookOptions);
  return {
    commit: async (name, entry, options) => (await entryFrom(book(name), entry).commit(options)).toObject(),
    commitLocking: (name, entry, writelockAccounts) =>
      mongoTransaction(async (session) =>
        (await entryFrom(book(name), entry).commit({ session, writelockAccounts })).toObject(),
      ),
    void: async (name, id, reason, useOriginalDate, options) =>
      (await book(name).void(id, reason, options ?? {}, useOriginalDate)).toObject(),
    balance: (name, query) => book(name).balance(query),
    ledger: (name, query) => book(name).ledger(query),
    listAccounts: (name) => book(name).listAccounts(),
    hold: (name, entry, options) => entryFrom(book(name), entry).hold(options),
    capture: async (name, id, options) => (await book(name).capture(id, options)).toObject(),

    /** Medici's recipe against overdrafts. Resolves to whether the money was there. */
    withdraw: (name, account, amount) =>
      mongoTransaction(async (session) => {
        await book(name).entry("Withdrawal").debit(account, amount).credit("Assets:Cash", amount).commit({ session });
        if ((await book(name).balance({ account }, { session })).balance < 0) throw new RangeError("Overdrawn");
        await book(name).writelockAccounts([account], { session });
        return true;
      }).catch((error) => (error instanceof RangeError ? false : Promise.reject(error))),
  };
}
