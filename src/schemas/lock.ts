/** A document that rivals for one account all write, so that all but one of their database transactions fail. */
export const lockDefinition = {
  book: String,
  account: String,
  updatedAt: Date,
  __v: Number,
} as const;
