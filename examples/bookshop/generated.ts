import type { TypedDocumentNode as DocumentNode } from '@graphql-typed-document-node/core';
export type Maybe<T> = T | null;
export type InputMaybe<T> = Maybe<T>;
export type Exact<T extends { [key: string]: unknown }> = { [K in keyof T]: T[K] };
export type MakeOptional<T, K extends keyof T> = Omit<T, K> & { [SubKey in K]?: Maybe<T[SubKey]> };
export type MakeMaybe<T, K extends keyof T> = Omit<T, K> & { [SubKey in K]: Maybe<T[SubKey]> };
export type MakeEmpty<T extends { [key: string]: unknown }, K extends keyof T> = { [_ in K]?: never };
export type Incremental<T> = T | { [P in keyof T]?: P extends ' $fragmentName' | '__typename' ? T[P] : never };
/** All built-in and custom scalars, mapped to their actual values */
export type Scalars = {
  ID: { input: string; output: string; }
  String: { input: string; output: string; }
  Boolean: { input: boolean; output: boolean; }
  Int: { input: number; output: number; }
  Float: { input: number; output: number; }
  /** Bytes, in Base64. */
  Base64: { input: string; output: string; }
  /** A 64-bit integer, as a string. */
  BigInt: { input: string; output: string; }
  /** A calendar date, as YYYY-MM-DD. */
  Date: { input: string; output: string; }
  /** An instant in ISO 8601, to the microsecond. It is given with any zone, and returned in UTC. */
  DateTime: { input: string; output: string; }
  /** An exact decimal number, as a string. */
  Decimal: { input: string; output: string; }
  /** Any JSON value. Numbers keep all of their digits. */
  JSON: { input: unknown; output: unknown; }
  /** A date and time in ISO 8601, to the microsecond, with no zone. */
  LocalDateTime: { input: string; output: string; }
  /** A UUID, in its hyphenated form. */
  UUID: { input: string; output: string; }
};

/** Give exactly one aggregate. */
export type AuthorAggregateOrderBy = {
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field's max. */
  max?: InputMaybe<AuthorOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<AuthorOrderBy>;
  /** Narrows the list. */
  where?: InputMaybe<AuthorFilter>;
};

/** An update of one Author in a list. */
export type AuthorChangeInput = {
  /** The row to change. */
  id: Scalars['ID']['input'];
  /** The changes. */
  input: AuthorUpdateInput;
};

/** A new Author. */
export type AuthorCreateInput = {
  /** Writes to its owning side. */
  bookAuthors?: InputMaybe<BookAuthorListWithoutAuthorInput>;
  /** Writes to its owning side. */
  books?: InputMaybe<BookListInput>;
  /** Sets `born`. */
  born?: InputMaybe<Scalars['Date']['input']>;
  /** Sets `name`. */
  name: Scalars['String']['input'];
};

/** Conditions on Author, all of which must hold. */
export type AuthorFilter = {
  /** All of these hold. */
  and?: InputMaybe<Array<AuthorFilter>>;
  /** Filters by it. */
  bookAuthors?: InputMaybe<BookAuthorToManyFilter>;
  /** Filters by it. */
  books?: InputMaybe<BookToManyFilter>;
  /** Filters by it. */
  born?: InputMaybe<DateFilter>;
  /** Filters by it. */
  id?: InputMaybe<IdFilter>;
  /** Filters by it. */
  name?: InputMaybe<StringFilter>;
  /** This does not hold. Rows with NULLs are kept. */
  not?: InputMaybe<AuthorFilter>;
  /** At least one of these holds. */
  or?: InputMaybe<Array<AuthorFilter>>;
};

/** Give exactly one field. */
export type AuthorGroupBy = {
  /** Groups by it. */
  born?: InputMaybe<TimeGrouping>;
  /** Groups by it. */
  name?: InputMaybe<ValueGrouping>;
};

/** Conditions on a group. */
export type AuthorGroupFilter = {
  /** By its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** By a field's max. */
  max?: InputMaybe<AuthorFilter>;
  /** By a field's min. */
  min?: InputMaybe<AuthorFilter>;
};

/** Give exactly one field. */
export type AuthorGroupOrderBy = {
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field in `by`. */
  key?: InputMaybe<AuthorOrderBy>;
  /** By a field's max. */
  max?: InputMaybe<AuthorOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<AuthorOrderBy>;
};

/** Names one Author: by `id`, or by the fields of one unique constraint. */
export type AuthorKey = {
  /** The whole key. */
  id?: InputMaybe<Scalars['ID']['input']>;
};

/** Applied in this order: delete, disconnect, set, update, connect, create. */
export type AuthorListInput = {
  /** Adds these existing rows. */
  connect?: InputMaybe<Array<AuthorKey>>;
  /** Adds these new rows. */
  create?: InputMaybe<Array<AuthorCreateInput>>;
  /** Deletes these rows of the list. */
  delete?: InputMaybe<Array<AuthorKey>>;
  /** Takes these rows out of the list. */
  disconnect?: InputMaybe<Array<AuthorKey>>;
  /** Makes these the whole list. */
  set?: InputMaybe<Array<AuthorKey>>;
  /** Changes these rows of the list. */
  update?: InputMaybe<Array<AuthorChangeInput>>;
};

/** One thing to order Author by; give exactly one field. */
export type AuthorOrderBy = {
  /** Orders by it. */
  bookAuthors?: InputMaybe<CountOrderBy>;
  /** Orders by an aggregate of the list. */
  bookAuthorsAggregate?: InputMaybe<BookAuthorAggregateOrderBy>;
  /** Orders by it. */
  books?: InputMaybe<CountOrderBy>;
  /** Orders by an aggregate of the list. */
  booksAggregate?: InputMaybe<BookAggregateOrderBy>;
  /** Orders by it. */
  born?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  id?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  name?: InputMaybe<OrderDirection>;
};

/** One change to a relation to Author. */
export type AuthorRelationInput = {
  /** Uses this existing row. */
  connect?: InputMaybe<AuthorKey>;
  /** Creates the row. */
  create?: InputMaybe<AuthorCreateInput>;
  /** Ends the relation. */
  disconnect?: InputMaybe<Scalars['Boolean']['input']>;
  /** Changes the row that is connected. */
  update?: InputMaybe<AuthorUpdateInput>;
};

export type AuthorRole =
  | 'author'
  | 'editor'
  | 'translator';

/** Conditions on a value of AuthorRole. */
export type AuthorRoleFilter = {
  /** Equals this. */
  eq?: InputMaybe<AuthorRole>;
  /** Is greater than this. */
  gt?: InputMaybe<AuthorRole>;
  /** Is at least this. */
  gte?: InputMaybe<AuthorRole>;
  /** Is one of these. */
  in?: InputMaybe<Array<AuthorRole>>;
  /** Is NULL, or with false, is not. */
  isNull?: InputMaybe<Scalars['Boolean']['input']>;
  /** Is less than this. */
  lt?: InputMaybe<AuthorRole>;
  /** Is at most this. */
  lte?: InputMaybe<AuthorRole>;
  /** Differs from this, or is NULL. */
  ne?: InputMaybe<AuthorRole>;
  /** Is none of these, or is NULL. */
  notIn?: InputMaybe<Array<AuthorRole>>;
};

/** Conditions on a list of Author. */
export type AuthorToManyFilter = {
  /** Its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** Every row matches, as is true of an empty list. */
  every?: InputMaybe<AuthorFilter>;
  /** By a field's max. */
  max?: InputMaybe<AuthorFilter>;
  /** By a field's min. */
  min?: InputMaybe<AuthorFilter>;
  /** No row matches. */
  none?: InputMaybe<AuthorFilter>;
  /** At least one row matches. */
  some?: InputMaybe<AuthorFilter>;
  /** Narrows the list for the conditions beside this. */
  where?: InputMaybe<AuthorFilter>;
};

/** An omitted field is left alone; null stores NULL. */
export type AuthorUpdateInput = {
  /** Writes to its owning side. */
  bookAuthors?: InputMaybe<BookAuthorListWithoutAuthorInput>;
  /** Writes to its owning side. */
  books?: InputMaybe<BookListInput>;
  /** Sets `born`. */
  born?: InputMaybe<Scalars['Date']['input']>;
  /** Sets `name`. */
  name?: InputMaybe<Scalars['String']['input']>;
};

/** One upsert of Author. */
export type AuthorUpsertRowInput = {
  /** The changes. */
  input: AuthorUpdateInput;
  /** Finds the row, or gives a new one its key. */
  key: AuthorKey;
};

/** Give exactly one aggregate. */
export type BookAggregateOrderBy = {
  /** By a field's avg. */
  avg?: InputMaybe<BookOrderBy>;
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field's max. */
  max?: InputMaybe<BookOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<BookOrderBy>;
  /** By a field's sum. */
  sum?: InputMaybe<BookOrderBy>;
  /** Narrows the list. */
  where?: InputMaybe<BookFilter>;
};

/** Give exactly one aggregate. */
export type BookAuthorAggregateOrderBy = {
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field's max. */
  max?: InputMaybe<BookAuthorOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<BookAuthorOrderBy>;
  /** Narrows the list. */
  where?: InputMaybe<BookAuthorFilter>;
};

/** An update of one BookAuthor in a list. */
export type BookAuthorChangeWithoutAuthorInput = {
  /** The row to change. */
  id: Scalars['ID']['input'];
  /** The changes. */
  input: BookAuthorUpdateWithoutAuthorInput;
};

/** An update of one BookAuthor in a list. */
export type BookAuthorChangeWithoutBookInput = {
  /** The row to change. */
  id: Scalars['ID']['input'];
  /** The changes. */
  input: BookAuthorUpdateWithoutBookInput;
};

/** A new BookAuthor. */
export type BookAuthorCreateInput = {
  /** Sets `author`. */
  author: AuthorRelationInput;
  /** Sets `book`. */
  book: BookRelationInput;
  /** Where the row goes in its list. */
  place?: InputMaybe<BookAuthorPlaceInput>;
  /** Sets `role`. */
  role?: InputMaybe<AuthorRole>;
};

/** A new BookAuthor. */
export type BookAuthorCreateWithoutAuthorInput = {
  /** Sets `book`. */
  book: BookRelationInput;
  /** Where the row goes in its list. */
  place?: InputMaybe<BookAuthorPlaceInput>;
  /** Sets `role`. */
  role?: InputMaybe<AuthorRole>;
};

/** A new BookAuthor. */
export type BookAuthorCreateWithoutBookInput = {
  /** Sets `author`. */
  author: AuthorRelationInput;
  /** Where the row goes in its list. */
  place?: InputMaybe<BookAuthorPlaceInput>;
  /** Sets `role`. */
  role?: InputMaybe<AuthorRole>;
};

/** Conditions on BookAuthor, all of which must hold. */
export type BookAuthorFilter = {
  /** All of these hold. */
  and?: InputMaybe<Array<BookAuthorFilter>>;
  /** Filters by it. */
  author?: InputMaybe<AuthorFilter>;
  /** Filters by it. */
  book?: InputMaybe<BookFilter>;
  /** Filters by it. */
  id?: InputMaybe<IdFilter>;
  /** This does not hold. Rows with NULLs are kept. */
  not?: InputMaybe<BookAuthorFilter>;
  /** At least one of these holds. */
  or?: InputMaybe<Array<BookAuthorFilter>>;
  /** Filters by it. */
  position?: InputMaybe<StringFilter>;
  /** Filters by it. */
  role?: InputMaybe<AuthorRoleFilter>;
};

/** Give exactly one field. */
export type BookAuthorGroupBy = {
  /** Groups by it. */
  author?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  book?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  position?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  role?: InputMaybe<ValueGrouping>;
};

/** Conditions on a group. */
export type BookAuthorGroupFilter = {
  /** By its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** By a field's max. */
  max?: InputMaybe<BookAuthorFilter>;
  /** By a field's min. */
  min?: InputMaybe<BookAuthorFilter>;
};

/** Give exactly one field. */
export type BookAuthorGroupOrderBy = {
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field in `by`. */
  key?: InputMaybe<BookAuthorOrderBy>;
  /** By a field's max. */
  max?: InputMaybe<BookAuthorOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<BookAuthorOrderBy>;
};

/** Names one BookAuthor: by `id`, or by the fields of one unique constraint. */
export type BookAuthorKey = {
  /** Unique together with `book`. */
  author?: InputMaybe<Scalars['ID']['input']>;
  /** Unique together with `author`. */
  book?: InputMaybe<Scalars['ID']['input']>;
  /** The whole key. */
  id?: InputMaybe<Scalars['ID']['input']>;
};

/** Applied in this order: delete, disconnect, set, update, connect, create. */
export type BookAuthorListWithoutAuthorInput = {
  /** Adds these existing rows. */
  connect?: InputMaybe<Array<BookAuthorKey>>;
  /** Adds these new rows. */
  create?: InputMaybe<Array<BookAuthorCreateWithoutAuthorInput>>;
  /** Deletes these rows of the list. */
  delete?: InputMaybe<Array<BookAuthorKey>>;
  /** Takes these rows out of the list. */
  disconnect?: InputMaybe<Array<BookAuthorKey>>;
  /** Makes these the whole list. */
  set?: InputMaybe<Array<BookAuthorKey>>;
  /** Changes these rows of the list. */
  update?: InputMaybe<Array<BookAuthorChangeWithoutAuthorInput>>;
};

/** Applied in this order: delete, disconnect, set, update, connect, create. */
export type BookAuthorListWithoutBookInput = {
  /** Adds these existing rows. */
  connect?: InputMaybe<Array<BookAuthorKey>>;
  /** Adds these new rows. */
  create?: InputMaybe<Array<BookAuthorCreateWithoutBookInput>>;
  /** Deletes these rows of the list. */
  delete?: InputMaybe<Array<BookAuthorKey>>;
  /** Takes these rows out of the list. */
  disconnect?: InputMaybe<Array<BookAuthorKey>>;
  /** Makes these the whole list. */
  set?: InputMaybe<Array<BookAuthorKey>>;
  /** Changes these rows of the list. */
  update?: InputMaybe<Array<BookAuthorChangeWithoutBookInput>>;
};

/** One thing to order BookAuthor by; give exactly one field. */
export type BookAuthorOrderBy = {
  /** Orders by it. */
  author?: InputMaybe<AuthorOrderBy>;
  /** Orders by it. */
  book?: InputMaybe<BookOrderBy>;
  /** Orders by it. */
  id?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  position?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  role?: InputMaybe<OrderDirection>;
};

/** Give exactly one field. */
export type BookAuthorPlaceInput = {
  /** Directly after this row of the list. */
  after?: InputMaybe<BookAuthorKey>;
  /** At this end of the list. */
  at?: InputMaybe<ListEnd>;
  /** Directly before this row of the list. */
  before?: InputMaybe<BookAuthorKey>;
};

/** Conditions on a list of BookAuthor. */
export type BookAuthorToManyFilter = {
  /** Its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** Every row matches, as is true of an empty list. */
  every?: InputMaybe<BookAuthorFilter>;
  /** By a field's max. */
  max?: InputMaybe<BookAuthorFilter>;
  /** By a field's min. */
  min?: InputMaybe<BookAuthorFilter>;
  /** No row matches. */
  none?: InputMaybe<BookAuthorFilter>;
  /** At least one row matches. */
  some?: InputMaybe<BookAuthorFilter>;
  /** Narrows the list for the conditions beside this. */
  where?: InputMaybe<BookAuthorFilter>;
};

/** An omitted field is left alone; null stores NULL. */
export type BookAuthorUpdateInput = {
  /** Sets `author`. */
  author?: InputMaybe<AuthorRelationInput>;
  /** Sets `book`. */
  book?: InputMaybe<BookRelationInput>;
  /** Where the row goes in its list. */
  place?: InputMaybe<BookAuthorPlaceInput>;
  /** Sets `role`. */
  role?: InputMaybe<AuthorRole>;
};

/** An omitted field is left alone; null stores NULL. */
export type BookAuthorUpdateWithoutAuthorInput = {
  /** Sets `book`. */
  book?: InputMaybe<BookRelationInput>;
  /** Where the row goes in its list. */
  place?: InputMaybe<BookAuthorPlaceInput>;
  /** Sets `role`. */
  role?: InputMaybe<AuthorRole>;
};

/** An omitted field is left alone; null stores NULL. */
export type BookAuthorUpdateWithoutBookInput = {
  /** Sets `author`. */
  author?: InputMaybe<AuthorRelationInput>;
  /** Where the row goes in its list. */
  place?: InputMaybe<BookAuthorPlaceInput>;
  /** Sets `role`. */
  role?: InputMaybe<AuthorRole>;
};

/** One upsert of BookAuthor. */
export type BookAuthorUpsertRowInput = {
  /** The changes. */
  input: BookAuthorUpdateInput;
  /** Finds the row, or gives a new one its key. */
  key: BookAuthorKey;
};

/** An update of one Book in a list. */
export type BookChangeInput = {
  /** The row to change. */
  id: Scalars['ID']['input'];
  /** Adds to numbers. NULL stays NULL. */
  increment?: InputMaybe<BookIncrementInput>;
  /** The changes. */
  input?: InputMaybe<BookUpdateInput>;
  /** The version that was read. If the row has changed since, the result is STALE_VERSION. */
  version?: InputMaybe<Scalars['Int']['input']>;
};

/** An update of one Book in a list. */
export type BookChangeWithoutCategoryInput = {
  /** The row to change. */
  id: Scalars['ID']['input'];
  /** Adds to numbers. NULL stays NULL. */
  increment?: InputMaybe<BookIncrementInput>;
  /** The changes. */
  input?: InputMaybe<BookUpdateWithoutCategoryInput>;
  /** The version that was read. If the row has changed since, the result is STALE_VERSION. */
  version?: InputMaybe<Scalars['Int']['input']>;
};

/** An update of one Book in a list. */
export type BookChangeWithoutPublisherInput = {
  /** The row to change. */
  id: Scalars['ID']['input'];
  /** Adds to numbers. NULL stays NULL. */
  increment?: InputMaybe<BookIncrementInput>;
  /** The changes. */
  input?: InputMaybe<BookUpdateWithoutPublisherInput>;
  /** The version that was read. If the row has changed since, the result is STALE_VERSION. */
  version?: InputMaybe<Scalars['Int']['input']>;
};

/** A new Book. */
export type BookCreateInput = {
  /** Writes to its owning side. */
  authors?: InputMaybe<AuthorListInput>;
  /** Writes to its owning side. */
  bookAuthors?: InputMaybe<BookAuthorListWithoutBookInput>;
  /** Writes to its owning side. */
  bookDetail?: InputMaybe<BookDetailRelationWithoutBookInput>;
  /** Sets `category`. */
  category?: InputMaybe<CategoryRelationInput>;
  /** Writes to its owning side. */
  invoiceLines?: InputMaybe<InvoiceLineListWithoutBookInput>;
  /** Sets `isbn`. */
  isbn: Scalars['String']['input'];
  /** Sets `price`. */
  price: Scalars['Decimal']['input'];
  /** Sets `publisher`. */
  publisher?: InputMaybe<PublisherRelationInput>;
  /** Writes to its owning side. */
  reviews?: InputMaybe<ReviewListWithoutBookInput>;
  /** Copies on the shelf. */
  stock?: InputMaybe<Scalars['Int']['input']>;
  /** Sets `title`. */
  title: Scalars['String']['input'];
};

/** A new Book. */
export type BookCreateWithoutCategoryInput = {
  /** Writes to its owning side. */
  authors?: InputMaybe<AuthorListInput>;
  /** Writes to its owning side. */
  bookAuthors?: InputMaybe<BookAuthorListWithoutBookInput>;
  /** Writes to its owning side. */
  bookDetail?: InputMaybe<BookDetailRelationWithoutBookInput>;
  /** Writes to its owning side. */
  invoiceLines?: InputMaybe<InvoiceLineListWithoutBookInput>;
  /** Sets `isbn`. */
  isbn: Scalars['String']['input'];
  /** Sets `price`. */
  price: Scalars['Decimal']['input'];
  /** Sets `publisher`. */
  publisher?: InputMaybe<PublisherRelationInput>;
  /** Writes to its owning side. */
  reviews?: InputMaybe<ReviewListWithoutBookInput>;
  /** Copies on the shelf. */
  stock?: InputMaybe<Scalars['Int']['input']>;
  /** Sets `title`. */
  title: Scalars['String']['input'];
};

/** A new Book. */
export type BookCreateWithoutPublisherInput = {
  /** Writes to its owning side. */
  authors?: InputMaybe<AuthorListInput>;
  /** Writes to its owning side. */
  bookAuthors?: InputMaybe<BookAuthorListWithoutBookInput>;
  /** Writes to its owning side. */
  bookDetail?: InputMaybe<BookDetailRelationWithoutBookInput>;
  /** Sets `category`. */
  category?: InputMaybe<CategoryRelationInput>;
  /** Writes to its owning side. */
  invoiceLines?: InputMaybe<InvoiceLineListWithoutBookInput>;
  /** Sets `isbn`. */
  isbn: Scalars['String']['input'];
  /** Sets `price`. */
  price: Scalars['Decimal']['input'];
  /** Writes to its owning side. */
  reviews?: InputMaybe<ReviewListWithoutBookInput>;
  /** Copies on the shelf. */
  stock?: InputMaybe<Scalars['Int']['input']>;
  /** Sets `title`. */
  title: Scalars['String']['input'];
};

/** A new BookDetail. */
export type BookDetailCreateInput = {
  /** Sets `blurb`. */
  blurb?: InputMaybe<Scalars['String']['input']>;
  /** Sets `book`. */
  book: BookRelationInput;
  /** Sets `pages`. */
  pages: Scalars['Int']['input'];
};

/** A new BookDetail. */
export type BookDetailCreateWithoutBookInput = {
  /** Sets `blurb`. */
  blurb?: InputMaybe<Scalars['String']['input']>;
  /** Sets `pages`. */
  pages: Scalars['Int']['input'];
};

/** Conditions on BookDetail, all of which must hold. */
export type BookDetailFilter = {
  /** All of these hold. */
  and?: InputMaybe<Array<BookDetailFilter>>;
  /** Filters by it. */
  blurb?: InputMaybe<StringFilter>;
  /** Filters by it. */
  book?: InputMaybe<BookFilter>;
  /** Filters by it. */
  id?: InputMaybe<IdFilter>;
  /** This does not hold. Rows with NULLs are kept. */
  not?: InputMaybe<BookDetailFilter>;
  /** At least one of these holds. */
  or?: InputMaybe<Array<BookDetailFilter>>;
  /** Filters by it. */
  pages?: InputMaybe<IntFilter>;
};

/** Give exactly one field. */
export type BookDetailGroupBy = {
  /** Groups by it. */
  blurb?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  book?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  pages?: InputMaybe<ValueGrouping>;
};

/** Conditions on a group. */
export type BookDetailGroupFilter = {
  /** By a field's avg. */
  avg?: InputMaybe<BookDetailGroupSumFilter>;
  /** By its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** By a field's max. */
  max?: InputMaybe<BookDetailFilter>;
  /** By a field's min. */
  min?: InputMaybe<BookDetailFilter>;
  /** By a field's sum. */
  sum?: InputMaybe<BookDetailGroupSumFilter>;
};

/** Give exactly one field. */
export type BookDetailGroupOrderBy = {
  /** By a field's avg. */
  avg?: InputMaybe<BookDetailOrderBy>;
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field in `by`. */
  key?: InputMaybe<BookDetailOrderBy>;
  /** By a field's max. */
  max?: InputMaybe<BookDetailOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<BookDetailOrderBy>;
  /** By a field's sum. */
  sum?: InputMaybe<BookDetailOrderBy>;
};

/** Conditions on sums or means. */
export type BookDetailGroupSumFilter = {
  /** Of this field. */
  pages?: InputMaybe<DecimalFilter>;
};

/** Amounts to add to the numbers of one BookDetail; they may be negative. */
export type BookDetailIncrementInput = {
  /** Adds to `pages`. */
  pages?: InputMaybe<Scalars['Int']['input']>;
};

/** Names one BookDetail: by `id`, or by the fields of one unique constraint. */
export type BookDetailKey = {
  /** A unique value. */
  book?: InputMaybe<Scalars['ID']['input']>;
  /** The whole key. */
  id?: InputMaybe<Scalars['ID']['input']>;
};

/** One thing to order BookDetail by; give exactly one field. */
export type BookDetailOrderBy = {
  /** Orders by it. */
  blurb?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  book?: InputMaybe<BookOrderBy>;
  /** Orders by it. */
  id?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  pages?: InputMaybe<OrderDirection>;
};

/** One change to a relation to BookDetail. */
export type BookDetailRelationWithoutBookInput = {
  /** Uses this existing row. */
  connect?: InputMaybe<BookDetailKey>;
  /** Creates the row. */
  create?: InputMaybe<BookDetailCreateWithoutBookInput>;
  /** Deletes the row that is connected. */
  delete?: InputMaybe<Scalars['Boolean']['input']>;
  /** Ends the relation. */
  disconnect?: InputMaybe<Scalars['Boolean']['input']>;
  /** Changes the row that is connected. */
  update?: InputMaybe<BookDetailUpdateWithoutBookInput>;
};

/** An omitted field is left alone; null stores NULL. */
export type BookDetailUpdateInput = {
  /** Sets `blurb`. */
  blurb?: InputMaybe<Scalars['String']['input']>;
  /** Sets `book`. */
  book?: InputMaybe<BookRelationInput>;
  /** Sets `pages`. */
  pages?: InputMaybe<Scalars['Int']['input']>;
};

/** An omitted field is left alone; null stores NULL. */
export type BookDetailUpdateWithoutBookInput = {
  /** Sets `blurb`. */
  blurb?: InputMaybe<Scalars['String']['input']>;
  /** Sets `pages`. */
  pages?: InputMaybe<Scalars['Int']['input']>;
};

/** One upsert of BookDetail. */
export type BookDetailUpsertRowInput = {
  /** The changes. */
  input: BookDetailUpdateInput;
  /** Finds the row, or gives a new one its key. */
  key: BookDetailKey;
};

/** Conditions on Book, all of which must hold. */
export type BookFilter = {
  /** All of these hold. */
  and?: InputMaybe<Array<BookFilter>>;
  /** Filters by it. */
  authors?: InputMaybe<AuthorToManyFilter>;
  /** Filters by it. */
  bookAuthors?: InputMaybe<BookAuthorToManyFilter>;
  /** Filters by it. */
  bookDetail?: InputMaybe<BookDetailFilter>;
  /** Filters by it. */
  category?: InputMaybe<CategoryFilter>;
  /** Filters by it. */
  id?: InputMaybe<IdFilter>;
  /** Filters by it. */
  invoiceLines?: InputMaybe<InvoiceLineToManyFilter>;
  /** Filters by it. */
  isbn?: InputMaybe<StringFilter>;
  /** This does not hold. Rows with NULLs are kept. */
  not?: InputMaybe<BookFilter>;
  /** At least one of these holds. */
  or?: InputMaybe<Array<BookFilter>>;
  /** Filters by it. */
  price?: InputMaybe<DecimalFilter>;
  /** Filters by it. */
  publisher?: InputMaybe<PublisherFilter>;
  /** Filters by it. */
  reviewCount?: InputMaybe<IntFilter>;
  /** Filters by it. */
  reviews?: InputMaybe<ReviewToManyFilter>;
  /** Filters by it. */
  stock?: InputMaybe<IntFilter>;
  /** Filters by it. */
  title?: InputMaybe<StringFilter>;
  /** Filters by it. */
  version?: InputMaybe<IntFilter>;
};

/** Give exactly one field. */
export type BookGroupBy = {
  /** Groups by it. */
  bookDetail?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  category?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  isbn?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  price?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  publisher?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  reviewCount?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  stock?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  title?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  version?: InputMaybe<ValueGrouping>;
};

/** Conditions on a group. */
export type BookGroupFilter = {
  /** By a field's avg. */
  avg?: InputMaybe<BookGroupSumFilter>;
  /** By its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** By a field's max. */
  max?: InputMaybe<BookFilter>;
  /** By a field's min. */
  min?: InputMaybe<BookFilter>;
  /** By a field's sum. */
  sum?: InputMaybe<BookGroupSumFilter>;
};

/** Give exactly one field. */
export type BookGroupOrderBy = {
  /** By a field's avg. */
  avg?: InputMaybe<BookOrderBy>;
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field in `by`. */
  key?: InputMaybe<BookOrderBy>;
  /** By a field's max. */
  max?: InputMaybe<BookOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<BookOrderBy>;
  /** By a field's sum. */
  sum?: InputMaybe<BookOrderBy>;
};

/** Conditions on sums or means. */
export type BookGroupSumFilter = {
  /** Of this field. */
  price?: InputMaybe<DecimalFilter>;
  /** Of this field. */
  reviewCount?: InputMaybe<DecimalFilter>;
  /** Of this field. */
  stock?: InputMaybe<DecimalFilter>;
  /** Of this field. */
  version?: InputMaybe<DecimalFilter>;
};

/** Amounts to add to the numbers of one Book; they may be negative. */
export type BookIncrementInput = {
  /** Adds to `price`. */
  price?: InputMaybe<Scalars['Decimal']['input']>;
  /** Adds to `stock`. */
  stock?: InputMaybe<Scalars['Int']['input']>;
};

/** Names one Book: by `id`, or by the fields of one unique constraint. */
export type BookKey = {
  /** The whole key. */
  id?: InputMaybe<Scalars['ID']['input']>;
  /** A unique value. */
  isbn?: InputMaybe<Scalars['String']['input']>;
};

/** Applied in this order: delete, disconnect, set, update, connect, create. */
export type BookListInput = {
  /** Adds these existing rows. */
  connect?: InputMaybe<Array<BookKey>>;
  /** Adds these new rows. */
  create?: InputMaybe<Array<BookCreateInput>>;
  /** Deletes these rows of the list. */
  delete?: InputMaybe<Array<BookKey>>;
  /** Takes these rows out of the list. */
  disconnect?: InputMaybe<Array<BookKey>>;
  /** Makes these the whole list. */
  set?: InputMaybe<Array<BookKey>>;
  /** Changes these rows of the list. */
  update?: InputMaybe<Array<BookChangeInput>>;
};

/** Applied in this order: delete, disconnect, set, update, connect, create. */
export type BookListWithoutCategoryInput = {
  /** Adds these existing rows. */
  connect?: InputMaybe<Array<BookKey>>;
  /** Adds these new rows. */
  create?: InputMaybe<Array<BookCreateWithoutCategoryInput>>;
  /** Deletes these rows of the list. */
  delete?: InputMaybe<Array<BookKey>>;
  /** Takes these rows out of the list. */
  disconnect?: InputMaybe<Array<BookKey>>;
  /** Makes these the whole list. */
  set?: InputMaybe<Array<BookKey>>;
  /** Changes these rows of the list. */
  update?: InputMaybe<Array<BookChangeWithoutCategoryInput>>;
};

/** Applied in this order: delete, disconnect, set, update, connect, create. */
export type BookListWithoutPublisherInput = {
  /** Adds these existing rows. */
  connect?: InputMaybe<Array<BookKey>>;
  /** Adds these new rows. */
  create?: InputMaybe<Array<BookCreateWithoutPublisherInput>>;
  /** Deletes these rows of the list. */
  delete?: InputMaybe<Array<BookKey>>;
  /** Takes these rows out of the list. */
  disconnect?: InputMaybe<Array<BookKey>>;
  /** Makes these the whole list. */
  set?: InputMaybe<Array<BookKey>>;
  /** Changes these rows of the list. */
  update?: InputMaybe<Array<BookChangeWithoutPublisherInput>>;
};

/** One thing to order Book by; give exactly one field. */
export type BookOrderBy = {
  /** Orders by it. */
  authors?: InputMaybe<CountOrderBy>;
  /** Orders by an aggregate of the list. */
  authorsAggregate?: InputMaybe<AuthorAggregateOrderBy>;
  /** Orders by it. */
  bookAuthors?: InputMaybe<CountOrderBy>;
  /** Orders by an aggregate of the list. */
  bookAuthorsAggregate?: InputMaybe<BookAuthorAggregateOrderBy>;
  /** Orders by it. */
  bookDetail?: InputMaybe<BookDetailOrderBy>;
  /** Orders by it. */
  category?: InputMaybe<CategoryOrderBy>;
  /** Orders by it. */
  id?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  invoiceLines?: InputMaybe<CountOrderBy>;
  /** Orders by an aggregate of the list. */
  invoiceLinesAggregate?: InputMaybe<InvoiceLineAggregateOrderBy>;
  /** Orders by it. */
  isbn?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  price?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  publisher?: InputMaybe<PublisherOrderBy>;
  /** Orders by it. */
  reviewCount?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  reviews?: InputMaybe<CountOrderBy>;
  /** Orders by an aggregate of the list. */
  reviewsAggregate?: InputMaybe<ReviewAggregateOrderBy>;
  /** Orders by it. */
  stock?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  title?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  version?: InputMaybe<OrderDirection>;
};

/** One change to a relation to Book. */
export type BookRelationInput = {
  /** Uses this existing row. */
  connect?: InputMaybe<BookKey>;
  /** Creates the row. */
  create?: InputMaybe<BookCreateInput>;
  /** Ends the relation. */
  disconnect?: InputMaybe<Scalars['Boolean']['input']>;
  /** Changes the row that is connected. */
  update?: InputMaybe<BookUpdateInput>;
};

/** Conditions on sums or means. */
export type BookSumFilter = {
  /** Of this field. */
  price?: InputMaybe<DecimalFilter>;
  /** Of this field. */
  reviewCount?: InputMaybe<DecimalFilter>;
  /** Of this field. */
  stock?: InputMaybe<DecimalFilter>;
  /** Of this field. */
  version?: InputMaybe<DecimalFilter>;
};

/** Conditions on a list of Book. */
export type BookToManyFilter = {
  /** By a field's avg. */
  avg?: InputMaybe<BookSumFilter>;
  /** Its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** Every row matches, as is true of an empty list. */
  every?: InputMaybe<BookFilter>;
  /** By a field's max. */
  max?: InputMaybe<BookFilter>;
  /** By a field's min. */
  min?: InputMaybe<BookFilter>;
  /** No row matches. */
  none?: InputMaybe<BookFilter>;
  /** At least one row matches. */
  some?: InputMaybe<BookFilter>;
  /** By a field's sum. */
  sum?: InputMaybe<BookSumFilter>;
  /** Narrows the list for the conditions beside this. */
  where?: InputMaybe<BookFilter>;
};

/** An omitted field is left alone; null stores NULL. */
export type BookUpdateInput = {
  /** Writes to its owning side. */
  authors?: InputMaybe<AuthorListInput>;
  /** Writes to its owning side. */
  bookAuthors?: InputMaybe<BookAuthorListWithoutBookInput>;
  /** Writes to its owning side. */
  bookDetail?: InputMaybe<BookDetailRelationWithoutBookInput>;
  /** Sets `category`. */
  category?: InputMaybe<CategoryRelationInput>;
  /** Writes to its owning side. */
  invoiceLines?: InputMaybe<InvoiceLineListWithoutBookInput>;
  /** Sets `isbn`. */
  isbn?: InputMaybe<Scalars['String']['input']>;
  /** Sets `price`. */
  price?: InputMaybe<Scalars['Decimal']['input']>;
  /** Sets `publisher`. */
  publisher?: InputMaybe<PublisherRelationInput>;
  /** Writes to its owning side. */
  reviews?: InputMaybe<ReviewListWithoutBookInput>;
  /** Copies on the shelf. */
  stock?: InputMaybe<Scalars['Int']['input']>;
  /** Sets `title`. */
  title?: InputMaybe<Scalars['String']['input']>;
};

/** An omitted field is left alone; null stores NULL. */
export type BookUpdateWithoutCategoryInput = {
  /** Writes to its owning side. */
  authors?: InputMaybe<AuthorListInput>;
  /** Writes to its owning side. */
  bookAuthors?: InputMaybe<BookAuthorListWithoutBookInput>;
  /** Writes to its owning side. */
  bookDetail?: InputMaybe<BookDetailRelationWithoutBookInput>;
  /** Writes to its owning side. */
  invoiceLines?: InputMaybe<InvoiceLineListWithoutBookInput>;
  /** Sets `isbn`. */
  isbn?: InputMaybe<Scalars['String']['input']>;
  /** Sets `price`. */
  price?: InputMaybe<Scalars['Decimal']['input']>;
  /** Sets `publisher`. */
  publisher?: InputMaybe<PublisherRelationInput>;
  /** Writes to its owning side. */
  reviews?: InputMaybe<ReviewListWithoutBookInput>;
  /** Copies on the shelf. */
  stock?: InputMaybe<Scalars['Int']['input']>;
  /** Sets `title`. */
  title?: InputMaybe<Scalars['String']['input']>;
};

/** An omitted field is left alone; null stores NULL. */
export type BookUpdateWithoutPublisherInput = {
  /** Writes to its owning side. */
  authors?: InputMaybe<AuthorListInput>;
  /** Writes to its owning side. */
  bookAuthors?: InputMaybe<BookAuthorListWithoutBookInput>;
  /** Writes to its owning side. */
  bookDetail?: InputMaybe<BookDetailRelationWithoutBookInput>;
  /** Sets `category`. */
  category?: InputMaybe<CategoryRelationInput>;
  /** Writes to its owning side. */
  invoiceLines?: InputMaybe<InvoiceLineListWithoutBookInput>;
  /** Sets `isbn`. */
  isbn?: InputMaybe<Scalars['String']['input']>;
  /** Sets `price`. */
  price?: InputMaybe<Scalars['Decimal']['input']>;
  /** Writes to its owning side. */
  reviews?: InputMaybe<ReviewListWithoutBookInput>;
  /** Copies on the shelf. */
  stock?: InputMaybe<Scalars['Int']['input']>;
  /** Sets `title`. */
  title?: InputMaybe<Scalars['String']['input']>;
};

/** One upsert of Book. */
export type BookUpsertRowInput = {
  /** The changes. */
  input: BookUpdateInput;
  /** Finds the row, or gives a new one its key. */
  key: BookKey;
};

/** Give exactly one aggregate. */
export type CategoryAggregateOrderBy = {
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field's max. */
  max?: InputMaybe<CategoryOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<CategoryOrderBy>;
  /** Narrows the list. */
  where?: InputMaybe<CategoryFilter>;
};

/** An update of one Category in a list. */
export type CategoryChangeWithoutParentInput = {
  /** The row to change. */
  id: Scalars['ID']['input'];
  /** The changes. */
  input: CategoryUpdateWithoutParentInput;
};

/** A new Category. */
export type CategoryCreateInput = {
  /** Writes to its owning side. */
  books?: InputMaybe<BookListWithoutCategoryInput>;
  /** Writes to its owning side. */
  children?: InputMaybe<CategoryListWithoutParentInput>;
  /** Sets `name`. */
  name: Scalars['String']['input'];
  /** Sets `parent`. */
  parent?: InputMaybe<CategoryRelationInput>;
};

/** A new Category. */
export type CategoryCreateWithoutParentInput = {
  /** Writes to its owning side. */
  books?: InputMaybe<BookListWithoutCategoryInput>;
  /** Writes to its owning side. */
  children?: InputMaybe<CategoryListWithoutParentInput>;
  /** Sets `name`. */
  name: Scalars['String']['input'];
};

/** Conditions on Category, all of which must hold. */
export type CategoryFilter = {
  /** Filters by it. */
  ancestors?: InputMaybe<CategoryToManyFilter>;
  /** All of these hold. */
  and?: InputMaybe<Array<CategoryFilter>>;
  /** Filters by it. */
  books?: InputMaybe<BookToManyFilter>;
  /** Filters by it. */
  children?: InputMaybe<CategoryToManyFilter>;
  /** Filters by it. */
  descendants?: InputMaybe<CategoryToManyFilter>;
  /** Filters by it. */
  id?: InputMaybe<IdFilter>;
  /** Filters by it. */
  name?: InputMaybe<StringFilter>;
  /** This does not hold. Rows with NULLs are kept. */
  not?: InputMaybe<CategoryFilter>;
  /** At least one of these holds. */
  or?: InputMaybe<Array<CategoryFilter>>;
  /** Filters by it. */
  parent?: InputMaybe<CategoryFilter>;
};

/** Give exactly one field. */
export type CategoryGroupBy = {
  /** Groups by it. */
  name?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  parent?: InputMaybe<ValueGrouping>;
};

/** Conditions on a group. */
export type CategoryGroupFilter = {
  /** By its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** By a field's max. */
  max?: InputMaybe<CategoryFilter>;
  /** By a field's min. */
  min?: InputMaybe<CategoryFilter>;
};

/** Give exactly one field. */
export type CategoryGroupOrderBy = {
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field in `by`. */
  key?: InputMaybe<CategoryOrderBy>;
  /** By a field's max. */
  max?: InputMaybe<CategoryOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<CategoryOrderBy>;
};

/** Names one Category: by `id`, or by the fields of one unique constraint. */
export type CategoryKey = {
  /** The whole key. */
  id?: InputMaybe<Scalars['ID']['input']>;
};

/** Applied in this order: delete, disconnect, set, update, connect, create. */
export type CategoryListWithoutParentInput = {
  /** Adds these existing rows. */
  connect?: InputMaybe<Array<CategoryKey>>;
  /** Adds these new rows. */
  create?: InputMaybe<Array<CategoryCreateWithoutParentInput>>;
  /** Deletes these rows of the list. */
  delete?: InputMaybe<Array<CategoryKey>>;
  /** Takes these rows out of the list. */
  disconnect?: InputMaybe<Array<CategoryKey>>;
  /** Makes these the whole list. */
  set?: InputMaybe<Array<CategoryKey>>;
  /** Changes these rows of the list. */
  update?: InputMaybe<Array<CategoryChangeWithoutParentInput>>;
};

/** One thing to order Category by; give exactly one field. */
export type CategoryOrderBy = {
  /** Orders by it. */
  ancestors?: InputMaybe<CountOrderBy>;
  /** Orders by an aggregate of the list. */
  ancestorsAggregate?: InputMaybe<CategoryAggregateOrderBy>;
  /** Orders by it. */
  books?: InputMaybe<CountOrderBy>;
  /** Orders by an aggregate of the list. */
  booksAggregate?: InputMaybe<BookAggregateOrderBy>;
  /** Orders by it. */
  children?: InputMaybe<CountOrderBy>;
  /** Orders by an aggregate of the list. */
  childrenAggregate?: InputMaybe<CategoryAggregateOrderBy>;
  /** Orders by it. */
  descendants?: InputMaybe<CountOrderBy>;
  /** Orders by an aggregate of the list. */
  descendantsAggregate?: InputMaybe<CategoryAggregateOrderBy>;
  /** Orders by it. */
  id?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  name?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  parent?: InputMaybe<CategoryOrderBy>;
};

/** One change to a relation to Category. */
export type CategoryRelationInput = {
  /** Uses this existing row. */
  connect?: InputMaybe<CategoryKey>;
  /** Creates the row. */
  create?: InputMaybe<CategoryCreateInput>;
  /** Ends the relation. */
  disconnect?: InputMaybe<Scalars['Boolean']['input']>;
  /** Changes the row that is connected. */
  update?: InputMaybe<CategoryUpdateInput>;
};

/** Conditions on a list of Category. */
export type CategoryToManyFilter = {
  /** Its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** Every row matches, as is true of an empty list. */
  every?: InputMaybe<CategoryFilter>;
  /** By a field's max. */
  max?: InputMaybe<CategoryFilter>;
  /** By a field's min. */
  min?: InputMaybe<CategoryFilter>;
  /** No row matches. */
  none?: InputMaybe<CategoryFilter>;
  /** At least one row matches. */
  some?: InputMaybe<CategoryFilter>;
  /** Narrows the list for the conditions beside this. */
  where?: InputMaybe<CategoryFilter>;
};

/** An omitted field is left alone; null stores NULL. */
export type CategoryUpdateInput = {
  /** Writes to its owning side. */
  books?: InputMaybe<BookListWithoutCategoryInput>;
  /** Writes to its owning side. */
  children?: InputMaybe<CategoryListWithoutParentInput>;
  /** Sets `name`. */
  name?: InputMaybe<Scalars['String']['input']>;
  /** Sets `parent`. */
  parent?: InputMaybe<CategoryRelationInput>;
};

/** An omitted field is left alone; null stores NULL. */
export type CategoryUpdateWithoutParentInput = {
  /** Writes to its owning side. */
  books?: InputMaybe<BookListWithoutCategoryInput>;
  /** Writes to its owning side. */
  children?: InputMaybe<CategoryListWithoutParentInput>;
  /** Sets `name`. */
  name?: InputMaybe<Scalars['String']['input']>;
};

/** One upsert of Category. */
export type CategoryUpsertRowInput = {
  /** The changes. */
  input: CategoryUpdateInput;
  /** Finds the row, or gives a new one its key. */
  key: CategoryKey;
};

/** Some copies of one book. */
export type CheckoutItem = {
  /** The book's ISBN. */
  isbn: Scalars['String']['input'];
  /** The number of copies. */
  quantity: Scalars['Int']['input'];
};

/** Orders by a list. */
export type CountOrderBy = {
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
};

/** A new Customer. */
export type CustomerCreateInput = {
  /** Sets `email`. */
  email: Scalars['String']['input'];
  /** Writes to its owning side. */
  invoices?: InputMaybe<InvoiceListWithoutCustomerInput>;
  /** Sets `name`. */
  name: Scalars['String']['input'];
  /** Writes to its owning side. */
  reviews?: InputMaybe<ReviewListWithoutCustomerInput>;
};

/** Conditions on Customer, all of which must hold. */
export type CustomerFilter = {
  /** All of these hold. */
  and?: InputMaybe<Array<CustomerFilter>>;
  /** Filters by it. */
  email?: InputMaybe<StringFilter>;
  /** Filters by it. */
  id?: InputMaybe<IdFilter>;
  /** Filters by it. */
  invoices?: InputMaybe<InvoiceToManyFilter>;
  /** Filters by it. */
  name?: InputMaybe<StringFilter>;
  /** This does not hold. Rows with NULLs are kept. */
  not?: InputMaybe<CustomerFilter>;
  /** At least one of these holds. */
  or?: InputMaybe<Array<CustomerFilter>>;
  /** Filters by it. */
  reviews?: InputMaybe<ReviewToManyFilter>;
};

/** Give exactly one field. */
export type CustomerGroupBy = {
  /** Groups by it. */
  email?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  name?: InputMaybe<ValueGrouping>;
};

/** Conditions on a group. */
export type CustomerGroupFilter = {
  /** By its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** By a field's max. */
  max?: InputMaybe<CustomerFilter>;
  /** By a field's min. */
  min?: InputMaybe<CustomerFilter>;
};

/** Give exactly one field. */
export type CustomerGroupOrderBy = {
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field in `by`. */
  key?: InputMaybe<CustomerOrderBy>;
  /** By a field's max. */
  max?: InputMaybe<CustomerOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<CustomerOrderBy>;
};

/** Names one Customer: by `id`, or by the fields of one unique constraint. */
export type CustomerKey = {
  /** A unique value. */
  email?: InputMaybe<Scalars['String']['input']>;
  /** The whole key. */
  id?: InputMaybe<Scalars['ID']['input']>;
};

/** One thing to order Customer by; give exactly one field. */
export type CustomerOrderBy = {
  /** Orders by it. */
  email?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  id?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  invoices?: InputMaybe<CountOrderBy>;
  /** Orders by an aggregate of the list. */
  invoicesAggregate?: InputMaybe<InvoiceAggregateOrderBy>;
  /** Orders by it. */
  name?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  reviews?: InputMaybe<CountOrderBy>;
  /** Orders by an aggregate of the list. */
  reviewsAggregate?: InputMaybe<ReviewAggregateOrderBy>;
};

/** One change to a relation to Customer. */
export type CustomerRelationInput = {
  /** Uses this existing row. */
  connect?: InputMaybe<CustomerKey>;
  /** Creates the row. */
  create?: InputMaybe<CustomerCreateInput>;
  /** Ends the relation. */
  disconnect?: InputMaybe<Scalars['Boolean']['input']>;
  /** Changes the row that is connected. */
  update?: InputMaybe<CustomerUpdateInput>;
};

/** An omitted field is left alone; null stores NULL. */
export type CustomerUpdateInput = {
  /** Sets `email`. */
  email?: InputMaybe<Scalars['String']['input']>;
  /** Writes to its owning side. */
  invoices?: InputMaybe<InvoiceListWithoutCustomerInput>;
  /** Sets `name`. */
  name?: InputMaybe<Scalars['String']['input']>;
  /** Writes to its owning side. */
  reviews?: InputMaybe<ReviewListWithoutCustomerInput>;
};

/** One upsert of Customer. */
export type CustomerUpsertRowInput = {
  /** The changes. */
  input: CustomerUpdateInput;
  /** Finds the row, or gives a new one its key. */
  key: CustomerKey;
};

/** Conditions on a value of Date. */
export type DateFilter = {
  /** Equals this. */
  eq?: InputMaybe<Scalars['Date']['input']>;
  /** Is greater than this. */
  gt?: InputMaybe<Scalars['Date']['input']>;
  /** Is at least this. */
  gte?: InputMaybe<Scalars['Date']['input']>;
  /** Is one of these. */
  in?: InputMaybe<Array<Scalars['Date']['input']>>;
  /** Is NULL, or with false, is not. */
  isNull?: InputMaybe<Scalars['Boolean']['input']>;
  /** Is less than this. */
  lt?: InputMaybe<Scalars['Date']['input']>;
  /** Is at most this. */
  lte?: InputMaybe<Scalars['Date']['input']>;
  /** Differs from this, or is NULL. */
  ne?: InputMaybe<Scalars['Date']['input']>;
  /** Is none of these, or is NULL. */
  notIn?: InputMaybe<Array<Scalars['Date']['input']>>;
};

/** Conditions on a value of DateTime. */
export type DateTimeFilter = {
  /** Equals this. */
  eq?: InputMaybe<Scalars['DateTime']['input']>;
  /** Is greater than this. */
  gt?: InputMaybe<Scalars['DateTime']['input']>;
  /** Is at least this. */
  gte?: InputMaybe<Scalars['DateTime']['input']>;
  /** Is one of these. */
  in?: InputMaybe<Array<Scalars['DateTime']['input']>>;
  /** Is NULL, or with false, is not. */
  isNull?: InputMaybe<Scalars['Boolean']['input']>;
  /** Is less than this. */
  lt?: InputMaybe<Scalars['DateTime']['input']>;
  /** Is at most this. */
  lte?: InputMaybe<Scalars['DateTime']['input']>;
  /** Differs from this, or is NULL. */
  ne?: InputMaybe<Scalars['DateTime']['input']>;
  /** Is none of these, or is NULL. */
  notIn?: InputMaybe<Array<Scalars['DateTime']['input']>>;
};

/** Conditions on a value of Decimal. */
export type DecimalFilter = {
  /** Equals this. */
  eq?: InputMaybe<Scalars['Decimal']['input']>;
  /** Is greater than this. */
  gt?: InputMaybe<Scalars['Decimal']['input']>;
  /** Is at least this. */
  gte?: InputMaybe<Scalars['Decimal']['input']>;
  /** Is one of these. */
  in?: InputMaybe<Array<Scalars['Decimal']['input']>>;
  /** Is NULL, or with false, is not. */
  isNull?: InputMaybe<Scalars['Boolean']['input']>;
  /** Is less than this. */
  lt?: InputMaybe<Scalars['Decimal']['input']>;
  /** Is at most this. */
  lte?: InputMaybe<Scalars['Decimal']['input']>;
  /** Differs from this, or is NULL. */
  ne?: InputMaybe<Scalars['Decimal']['input']>;
  /** Is none of these, or is NULL. */
  notIn?: InputMaybe<Array<Scalars['Decimal']['input']>>;
};

/** Conditions on a value of ID. */
export type IdFilter = {
  /** Contains this text, taken literally. */
  contains?: InputMaybe<Scalars['String']['input']>;
  /** Ends with this text, taken literally. */
  endsWith?: InputMaybe<Scalars['String']['input']>;
  /** Equals this. */
  eq?: InputMaybe<Scalars['ID']['input']>;
  /** Is greater than this. */
  gt?: InputMaybe<Scalars['ID']['input']>;
  /** Is at least this. */
  gte?: InputMaybe<Scalars['ID']['input']>;
  /** Matches this pattern, ignoring case. */
  ilike?: InputMaybe<Scalars['String']['input']>;
  /** Is one of these. */
  in?: InputMaybe<Array<Scalars['ID']['input']>>;
  /** Is NULL, or with false, is not. */
  isNull?: InputMaybe<Scalars['Boolean']['input']>;
  /** Matches this pattern, in which % is any text and _ is any character. */
  like?: InputMaybe<Scalars['String']['input']>;
  /** Is less than this. */
  lt?: InputMaybe<Scalars['ID']['input']>;
  /** Is at most this. */
  lte?: InputMaybe<Scalars['ID']['input']>;
  /** Differs from this, or is NULL. */
  ne?: InputMaybe<Scalars['ID']['input']>;
  /** Is none of these, or is NULL. */
  notIn?: InputMaybe<Array<Scalars['ID']['input']>>;
  /** Starts with this text, taken literally. */
  startsWith?: InputMaybe<Scalars['String']['input']>;
};

/** Conditions on a value of Int. */
export type IntFilter = {
  /** Equals this. */
  eq?: InputMaybe<Scalars['Int']['input']>;
  /** Is greater than this. */
  gt?: InputMaybe<Scalars['Int']['input']>;
  /** Is at least this. */
  gte?: InputMaybe<Scalars['Int']['input']>;
  /** Is one of these. */
  in?: InputMaybe<Array<Scalars['Int']['input']>>;
  /** Is NULL, or with false, is not. */
  isNull?: InputMaybe<Scalars['Boolean']['input']>;
  /** Is less than this. */
  lt?: InputMaybe<Scalars['Int']['input']>;
  /** Is at most this. */
  lte?: InputMaybe<Scalars['Int']['input']>;
  /** Differs from this, or is NULL. */
  ne?: InputMaybe<Scalars['Int']['input']>;
  /** Is none of these, or is NULL. */
  notIn?: InputMaybe<Array<Scalars['Int']['input']>>;
};

/** Give exactly one aggregate. */
export type InvoiceAggregateOrderBy = {
  /** By a field's avg. */
  avg?: InputMaybe<InvoiceOrderBy>;
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field's max. */
  max?: InputMaybe<InvoiceOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<InvoiceOrderBy>;
  /** By a field's sum. */
  sum?: InputMaybe<InvoiceOrderBy>;
  /** Narrows the list. */
  where?: InputMaybe<InvoiceFilter>;
};

/** An update of one Invoice in a list. */
export type InvoiceChangeWithoutCustomerInput = {
  /** The row to change. */
  id: Scalars['ID']['input'];
  /** Adds to numbers. NULL stays NULL. */
  increment?: InputMaybe<InvoiceIncrementInput>;
  /** The changes. */
  input?: InputMaybe<InvoiceUpdateWithoutCustomerInput>;
};

/** A new Invoice. */
export type InvoiceCreateInput = {
  /** Sets `customer`. */
  customer: CustomerRelationInput;
  /** Sets `issuedAt`. */
  issuedAt?: InputMaybe<Scalars['DateTime']['input']>;
  /** Writes to its owning side. */
  lines?: InputMaybe<InvoiceLineListWithoutInvoiceInput>;
  /** Writes to its owning side. */
  payments?: InputMaybe<PaymentListWithoutInvoiceInput>;
  /** Sets `total`. */
  total: Scalars['Decimal']['input'];
};

/** A new Invoice. */
export type InvoiceCreateWithoutCustomerInput = {
  /** Sets `issuedAt`. */
  issuedAt?: InputMaybe<Scalars['DateTime']['input']>;
  /** Writes to its owning side. */
  lines?: InputMaybe<InvoiceLineListWithoutInvoiceInput>;
  /** Writes to its owning side. */
  payments?: InputMaybe<PaymentListWithoutInvoiceInput>;
  /** Sets `total`. */
  total: Scalars['Decimal']['input'];
};

/** Conditions on Invoice, all of which must hold. */
export type InvoiceFilter = {
  /** All of these hold. */
  and?: InputMaybe<Array<InvoiceFilter>>;
  /** Filters by it. */
  customer?: InputMaybe<CustomerFilter>;
  /** Filters by it. */
  id?: InputMaybe<IdFilter>;
  /** Filters by it. */
  issuedAt?: InputMaybe<DateTimeFilter>;
  /** Filters by it. */
  lines?: InputMaybe<InvoiceLineToManyFilter>;
  /** This does not hold. Rows with NULLs are kept. */
  not?: InputMaybe<InvoiceFilter>;
  /** At least one of these holds. */
  or?: InputMaybe<Array<InvoiceFilter>>;
  /** Filters by it. */
  payments?: InputMaybe<PaymentToManyFilter>;
  /** Filters by it. */
  total?: InputMaybe<DecimalFilter>;
};

/** Give exactly one field. */
export type InvoiceGroupBy = {
  /** Groups by it. */
  customer?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  issuedAt?: InputMaybe<TimeGrouping>;
  /** Groups by it. */
  total?: InputMaybe<ValueGrouping>;
};

/** Conditions on a group. */
export type InvoiceGroupFilter = {
  /** By a field's avg. */
  avg?: InputMaybe<InvoiceGroupSumFilter>;
  /** By its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** By a field's max. */
  max?: InputMaybe<InvoiceFilter>;
  /** By a field's min. */
  min?: InputMaybe<InvoiceFilter>;
  /** By a field's sum. */
  sum?: InputMaybe<InvoiceGroupSumFilter>;
};

/** Give exactly one field. */
export type InvoiceGroupOrderBy = {
  /** By a field's avg. */
  avg?: InputMaybe<InvoiceOrderBy>;
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field in `by`. */
  key?: InputMaybe<InvoiceOrderBy>;
  /** By a field's max. */
  max?: InputMaybe<InvoiceOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<InvoiceOrderBy>;
  /** By a field's sum. */
  sum?: InputMaybe<InvoiceOrderBy>;
};

/** Conditions on sums or means. */
export type InvoiceGroupSumFilter = {
  /** Of this field. */
  total?: InputMaybe<DecimalFilter>;
};

/** Amounts to add to the numbers of one Invoice; they may be negative. */
export type InvoiceIncrementInput = {
  /** Adds to `total`. */
  total?: InputMaybe<Scalars['Decimal']['input']>;
};

/** Names one Invoice: by `id`, or by the fields of one unique constraint. */
export type InvoiceKey = {
  /** The whole key. */
  id?: InputMaybe<Scalars['ID']['input']>;
};

/** Give exactly one aggregate. */
export type InvoiceLineAggregateOrderBy = {
  /** By a field's avg. */
  avg?: InputMaybe<InvoiceLineOrderBy>;
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field's max. */
  max?: InputMaybe<InvoiceLineOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<InvoiceLineOrderBy>;
  /** By a field's sum. */
  sum?: InputMaybe<InvoiceLineOrderBy>;
  /** Narrows the list. */
  where?: InputMaybe<InvoiceLineFilter>;
};

/** An update of one InvoiceLine in a list. */
export type InvoiceLineChangeWithoutBookInput = {
  /** The row to change. */
  id: Scalars['ID']['input'];
  /** Adds to numbers. NULL stays NULL. */
  increment?: InputMaybe<InvoiceLineIncrementInput>;
  /** The changes. */
  input?: InputMaybe<InvoiceLineUpdateWithoutBookInput>;
};

/** An update of one InvoiceLine in a list. */
export type InvoiceLineChangeWithoutInvoiceInput = {
  /** The row to change. */
  id: Scalars['ID']['input'];
  /** Adds to numbers. NULL stays NULL. */
  increment?: InputMaybe<InvoiceLineIncrementInput>;
  /** The changes. */
  input?: InputMaybe<InvoiceLineUpdateWithoutInvoiceInput>;
};

/** A new InvoiceLine. */
export type InvoiceLineCreateInput = {
  /** Sets `book`. */
  book: BookRelationInput;
  /** Sets `invoice`. */
  invoice: InvoiceRelationInput;
  /** Sets `quantity`. */
  quantity: Scalars['Int']['input'];
  /** Sets `unitPrice`. */
  unitPrice: Scalars['Decimal']['input'];
};

/** A new InvoiceLine. */
export type InvoiceLineCreateWithoutBookInput = {
  /** Sets `invoice`. */
  invoice: InvoiceRelationInput;
  /** Sets `quantity`. */
  quantity: Scalars['Int']['input'];
  /** Sets `unitPrice`. */
  unitPrice: Scalars['Decimal']['input'];
};

/** A new InvoiceLine. */
export type InvoiceLineCreateWithoutInvoiceInput = {
  /** Sets `book`. */
  book: BookRelationInput;
  /** Sets `quantity`. */
  quantity: Scalars['Int']['input'];
  /** Sets `unitPrice`. */
  unitPrice: Scalars['Decimal']['input'];
};

/** Conditions on InvoiceLine, all of which must hold. */
export type InvoiceLineFilter = {
  /** All of these hold. */
  and?: InputMaybe<Array<InvoiceLineFilter>>;
  /** Filters by it. */
  book?: InputMaybe<BookFilter>;
  /** Filters by it. */
  id?: InputMaybe<IdFilter>;
  /** Filters by it. */
  invoice?: InputMaybe<InvoiceFilter>;
  /** This does not hold. Rows with NULLs are kept. */
  not?: InputMaybe<InvoiceLineFilter>;
  /** At least one of these holds. */
  or?: InputMaybe<Array<InvoiceLineFilter>>;
  /** Filters by it. */
  quantity?: InputMaybe<IntFilter>;
  /** Filters by it. */
  unitPrice?: InputMaybe<DecimalFilter>;
};

/** Give exactly one field. */
export type InvoiceLineGroupBy = {
  /** Groups by it. */
  book?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  invoice?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  quantity?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  unitPrice?: InputMaybe<ValueGrouping>;
};

/** Conditions on a group. */
export type InvoiceLineGroupFilter = {
  /** By a field's avg. */
  avg?: InputMaybe<InvoiceLineGroupSumFilter>;
  /** By its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** By a field's max. */
  max?: InputMaybe<InvoiceLineFilter>;
  /** By a field's min. */
  min?: InputMaybe<InvoiceLineFilter>;
  /** By a field's sum. */
  sum?: InputMaybe<InvoiceLineGroupSumFilter>;
};

/** Give exactly one field. */
export type InvoiceLineGroupOrderBy = {
  /** By a field's avg. */
  avg?: InputMaybe<InvoiceLineOrderBy>;
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field in `by`. */
  key?: InputMaybe<InvoiceLineOrderBy>;
  /** By a field's max. */
  max?: InputMaybe<InvoiceLineOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<InvoiceLineOrderBy>;
  /** By a field's sum. */
  sum?: InputMaybe<InvoiceLineOrderBy>;
};

/** Conditions on sums or means. */
export type InvoiceLineGroupSumFilter = {
  /** Of this field. */
  quantity?: InputMaybe<DecimalFilter>;
  /** Of this field. */
  unitPrice?: InputMaybe<DecimalFilter>;
};

/** Amounts to add to the numbers of one InvoiceLine; they may be negative. */
export type InvoiceLineIncrementInput = {
  /** Adds to `quantity`. */
  quantity?: InputMaybe<Scalars['Int']['input']>;
  /** Adds to `unitPrice`. */
  unitPrice?: InputMaybe<Scalars['Decimal']['input']>;
};

/** Names one InvoiceLine: by `id`, or by the fields of one unique constraint. */
export type InvoiceLineKey = {
  /** The whole key. */
  id?: InputMaybe<Scalars['ID']['input']>;
};

/** Applied in this order: delete, disconnect, set, update, connect, create. */
export type InvoiceLineListWithoutBookInput = {
  /** Adds these existing rows. */
  connect?: InputMaybe<Array<InvoiceLineKey>>;
  /** Adds these new rows. */
  create?: InputMaybe<Array<InvoiceLineCreateWithoutBookInput>>;
  /** Deletes these rows of the list. */
  delete?: InputMaybe<Array<InvoiceLineKey>>;
  /** Takes these rows out of the list. */
  disconnect?: InputMaybe<Array<InvoiceLineKey>>;
  /** Makes these the whole list. */
  set?: InputMaybe<Array<InvoiceLineKey>>;
  /** Changes these rows of the list. */
  update?: InputMaybe<Array<InvoiceLineChangeWithoutBookInput>>;
};

/** Applied in this order: delete, disconnect, set, update, connect, create. */
export type InvoiceLineListWithoutInvoiceInput = {
  /** Adds these existing rows. */
  connect?: InputMaybe<Array<InvoiceLineKey>>;
  /** Adds these new rows. */
  create?: InputMaybe<Array<InvoiceLineCreateWithoutInvoiceInput>>;
  /** Deletes these rows of the list. */
  delete?: InputMaybe<Array<InvoiceLineKey>>;
  /** Takes these rows out of the list. */
  disconnect?: InputMaybe<Array<InvoiceLineKey>>;
  /** Makes these the whole list. */
  set?: InputMaybe<Array<InvoiceLineKey>>;
  /** Changes these rows of the list. */
  update?: InputMaybe<Array<InvoiceLineChangeWithoutInvoiceInput>>;
};

/** One thing to order InvoiceLine by; give exactly one field. */
export type InvoiceLineOrderBy = {
  /** Orders by it. */
  book?: InputMaybe<BookOrderBy>;
  /** Orders by it. */
  id?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  invoice?: InputMaybe<InvoiceOrderBy>;
  /** Orders by it. */
  quantity?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  unitPrice?: InputMaybe<OrderDirection>;
};

/** Conditions on sums or means. */
export type InvoiceLineSumFilter = {
  /** Of this field. */
  quantity?: InputMaybe<DecimalFilter>;
  /** Of this field. */
  unitPrice?: InputMaybe<DecimalFilter>;
};

/** Conditions on a list of InvoiceLine. */
export type InvoiceLineToManyFilter = {
  /** By a field's avg. */
  avg?: InputMaybe<InvoiceLineSumFilter>;
  /** Its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** Every row matches, as is true of an empty list. */
  every?: InputMaybe<InvoiceLineFilter>;
  /** By a field's max. */
  max?: InputMaybe<InvoiceLineFilter>;
  /** By a field's min. */
  min?: InputMaybe<InvoiceLineFilter>;
  /** No row matches. */
  none?: InputMaybe<InvoiceLineFilter>;
  /** At least one row matches. */
  some?: InputMaybe<InvoiceLineFilter>;
  /** By a field's sum. */
  sum?: InputMaybe<InvoiceLineSumFilter>;
  /** Narrows the list for the conditions beside this. */
  where?: InputMaybe<InvoiceLineFilter>;
};

/** An omitted field is left alone; null stores NULL. */
export type InvoiceLineUpdateInput = {
  /** Sets `book`. */
  book?: InputMaybe<BookRelationInput>;
  /** Sets `invoice`. */
  invoice?: InputMaybe<InvoiceRelationInput>;
  /** Sets `quantity`. */
  quantity?: InputMaybe<Scalars['Int']['input']>;
  /** Sets `unitPrice`. */
  unitPrice?: InputMaybe<Scalars['Decimal']['input']>;
};

/** An omitted field is left alone; null stores NULL. */
export type InvoiceLineUpdateWithoutBookInput = {
  /** Sets `invoice`. */
  invoice?: InputMaybe<InvoiceRelationInput>;
  /** Sets `quantity`. */
  quantity?: InputMaybe<Scalars['Int']['input']>;
  /** Sets `unitPrice`. */
  unitPrice?: InputMaybe<Scalars['Decimal']['input']>;
};

/** An omitted field is left alone; null stores NULL. */
export type InvoiceLineUpdateWithoutInvoiceInput = {
  /** Sets `book`. */
  book?: InputMaybe<BookRelationInput>;
  /** Sets `quantity`. */
  quantity?: InputMaybe<Scalars['Int']['input']>;
  /** Sets `unitPrice`. */
  unitPrice?: InputMaybe<Scalars['Decimal']['input']>;
};

/** One upsert of InvoiceLine. */
export type InvoiceLineUpsertRowInput = {
  /** The changes. */
  input: InvoiceLineUpdateInput;
  /** Finds the row, or gives a new one its key. */
  key: InvoiceLineKey;
};

/** Applied in this order: delete, disconnect, set, update, connect, create. */
export type InvoiceListWithoutCustomerInput = {
  /** Adds these existing rows. */
  connect?: InputMaybe<Array<InvoiceKey>>;
  /** Adds these new rows. */
  create?: InputMaybe<Array<InvoiceCreateWithoutCustomerInput>>;
  /** Deletes these rows of the list. */
  delete?: InputMaybe<Array<InvoiceKey>>;
  /** Takes these rows out of the list. */
  disconnect?: InputMaybe<Array<InvoiceKey>>;
  /** Makes these the whole list. */
  set?: InputMaybe<Array<InvoiceKey>>;
  /** Changes these rows of the list. */
  update?: InputMaybe<Array<InvoiceChangeWithoutCustomerInput>>;
};

/** One thing to order Invoice by; give exactly one field. */
export type InvoiceOrderBy = {
  /** Orders by it. */
  customer?: InputMaybe<CustomerOrderBy>;
  /** Orders by it. */
  id?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  issuedAt?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  lines?: InputMaybe<CountOrderBy>;
  /** Orders by an aggregate of the list. */
  linesAggregate?: InputMaybe<InvoiceLineAggregateOrderBy>;
  /** Orders by it. */
  payments?: InputMaybe<CountOrderBy>;
  /** Orders by an aggregate of the list. */
  paymentsAggregate?: InputMaybe<PaymentAggregateOrderBy>;
  /** Orders by it. */
  total?: InputMaybe<OrderDirection>;
};

/** One change to a relation to Invoice. */
export type InvoiceRelationInput = {
  /** Uses this existing row. */
  connect?: InputMaybe<InvoiceKey>;
  /** Creates the row. */
  create?: InputMaybe<InvoiceCreateInput>;
  /** Ends the relation. */
  disconnect?: InputMaybe<Scalars['Boolean']['input']>;
  /** Changes the row that is connected. */
  update?: InputMaybe<InvoiceUpdateInput>;
};

/** Conditions on sums or means. */
export type InvoiceSumFilter = {
  /** Of this field. */
  total?: InputMaybe<DecimalFilter>;
};

/** Conditions on a list of Invoice. */
export type InvoiceToManyFilter = {
  /** By a field's avg. */
  avg?: InputMaybe<InvoiceSumFilter>;
  /** Its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** Every row matches, as is true of an empty list. */
  every?: InputMaybe<InvoiceFilter>;
  /** By a field's max. */
  max?: InputMaybe<InvoiceFilter>;
  /** By a field's min. */
  min?: InputMaybe<InvoiceFilter>;
  /** No row matches. */
  none?: InputMaybe<InvoiceFilter>;
  /** At least one row matches. */
  some?: InputMaybe<InvoiceFilter>;
  /** By a field's sum. */
  sum?: InputMaybe<InvoiceSumFilter>;
  /** Narrows the list for the conditions beside this. */
  where?: InputMaybe<InvoiceFilter>;
};

/** An omitted field is left alone; null stores NULL. */
export type InvoiceUpdateInput = {
  /** Sets `customer`. */
  customer?: InputMaybe<CustomerRelationInput>;
  /** Sets `issuedAt`. */
  issuedAt?: InputMaybe<Scalars['DateTime']['input']>;
  /** Writes to its owning side. */
  lines?: InputMaybe<InvoiceLineListWithoutInvoiceInput>;
  /** Writes to its owning side. */
  payments?: InputMaybe<PaymentListWithoutInvoiceInput>;
  /** Sets `total`. */
  total?: InputMaybe<Scalars['Decimal']['input']>;
};

/** An omitted field is left alone; null stores NULL. */
export type InvoiceUpdateWithoutCustomerInput = {
  /** Sets `issuedAt`. */
  issuedAt?: InputMaybe<Scalars['DateTime']['input']>;
  /** Writes to its owning side. */
  lines?: InputMaybe<InvoiceLineListWithoutInvoiceInput>;
  /** Writes to its owning side. */
  payments?: InputMaybe<PaymentListWithoutInvoiceInput>;
  /** Sets `total`. */
  total?: InputMaybe<Scalars['Decimal']['input']>;
};

/** One upsert of Invoice. */
export type InvoiceUpsertRowInput = {
  /** The changes. */
  input: InvoiceUpdateInput;
  /** Finds the row, or gives a new one its key. */
  key: InvoiceKey;
};

/** An end of an ordered list. */
export type ListEnd =
  /** Before every other row. */
  | 'FIRST'
  /** After every other row. */
  | 'LAST';

/** The direction of an order. */
export type OrderDirection =
  /** Ascending, with NULLs last. */
  | 'ASC'
  /** Ascending, with NULLs first. */
  | 'ASC_NULLS_FIRST'
  /** Descending, with NULLs first. */
  | 'DESC'
  /** Descending, with NULLs last. */
  | 'DESC_NULLS_LAST';

/** Give exactly one aggregate. */
export type PaymentAggregateOrderBy = {
  /** By a field's avg. */
  avg?: InputMaybe<PaymentOrderBy>;
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field's max. */
  max?: InputMaybe<PaymentOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<PaymentOrderBy>;
  /** By a field's sum. */
  sum?: InputMaybe<PaymentOrderBy>;
  /** Narrows the list. */
  where?: InputMaybe<PaymentFilter>;
};

/** An update of one Payment in a list. */
export type PaymentChangeWithoutInvoiceInput = {
  /** The row to change. */
  id: Scalars['ID']['input'];
  /** Adds to numbers. NULL stays NULL. */
  increment?: InputMaybe<PaymentIncrementInput>;
  /** The changes. */
  input?: InputMaybe<PaymentUpdateWithoutInvoiceInput>;
};

/** A new Payment. */
export type PaymentCreateInput = {
  /** Sets `amount`. */
  amount: Scalars['Decimal']['input'];
  /** Sets `invoice`. */
  invoice: InvoiceRelationInput;
  /** Sets `paidAt`. */
  paidAt?: InputMaybe<Scalars['DateTime']['input']>;
};

/** A new Payment. */
export type PaymentCreateWithoutInvoiceInput = {
  /** Sets `amount`. */
  amount: Scalars['Decimal']['input'];
  /** Sets `paidAt`. */
  paidAt?: InputMaybe<Scalars['DateTime']['input']>;
};

/** Conditions on Payment, all of which must hold. */
export type PaymentFilter = {
  /** Filters by it. */
  amount?: InputMaybe<DecimalFilter>;
  /** All of these hold. */
  and?: InputMaybe<Array<PaymentFilter>>;
  /** Filters by it. */
  id?: InputMaybe<IdFilter>;
  /** Filters by it. */
  invoice?: InputMaybe<InvoiceFilter>;
  /** This does not hold. Rows with NULLs are kept. */
  not?: InputMaybe<PaymentFilter>;
  /** At least one of these holds. */
  or?: InputMaybe<Array<PaymentFilter>>;
  /** Filters by it. */
  paidAt?: InputMaybe<DateTimeFilter>;
};

/** Give exactly one field. */
export type PaymentGroupBy = {
  /** Groups by it. */
  amount?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  invoice?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  paidAt?: InputMaybe<TimeGrouping>;
};

/** Conditions on a group. */
export type PaymentGroupFilter = {
  /** By a field's avg. */
  avg?: InputMaybe<PaymentGroupSumFilter>;
  /** By its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** By a field's max. */
  max?: InputMaybe<PaymentFilter>;
  /** By a field's min. */
  min?: InputMaybe<PaymentFilter>;
  /** By a field's sum. */
  sum?: InputMaybe<PaymentGroupSumFilter>;
};

/** Give exactly one field. */
export type PaymentGroupOrderBy = {
  /** By a field's avg. */
  avg?: InputMaybe<PaymentOrderBy>;
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field in `by`. */
  key?: InputMaybe<PaymentOrderBy>;
  /** By a field's max. */
  max?: InputMaybe<PaymentOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<PaymentOrderBy>;
  /** By a field's sum. */
  sum?: InputMaybe<PaymentOrderBy>;
};

/** Conditions on sums or means. */
export type PaymentGroupSumFilter = {
  /** Of this field. */
  amount?: InputMaybe<DecimalFilter>;
};

/** Amounts to add to the numbers of one Payment; they may be negative. */
export type PaymentIncrementInput = {
  /** Adds to `amount`. */
  amount?: InputMaybe<Scalars['Decimal']['input']>;
};

/** Names one Payment: by `id`, or by the fields of one unique constraint. */
export type PaymentKey = {
  /** The whole key. */
  id?: InputMaybe<Scalars['ID']['input']>;
};

/** Applied in this order: delete, disconnect, set, update, connect, create. */
export type PaymentListWithoutInvoiceInput = {
  /** Adds these existing rows. */
  connect?: InputMaybe<Array<PaymentKey>>;
  /** Adds these new rows. */
  create?: InputMaybe<Array<PaymentCreateWithoutInvoiceInput>>;
  /** Deletes these rows of the list. */
  delete?: InputMaybe<Array<PaymentKey>>;
  /** Takes these rows out of the list. */
  disconnect?: InputMaybe<Array<PaymentKey>>;
  /** Makes these the whole list. */
  set?: InputMaybe<Array<PaymentKey>>;
  /** Changes these rows of the list. */
  update?: InputMaybe<Array<PaymentChangeWithoutInvoiceInput>>;
};

/** One thing to order Payment by; give exactly one field. */
export type PaymentOrderBy = {
  /** Orders by it. */
  amount?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  id?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  invoice?: InputMaybe<InvoiceOrderBy>;
  /** Orders by it. */
  paidAt?: InputMaybe<OrderDirection>;
};

/** Conditions on sums or means. */
export type PaymentSumFilter = {
  /** Of this field. */
  amount?: InputMaybe<DecimalFilter>;
};

/** Conditions on a list of Payment. */
export type PaymentToManyFilter = {
  /** By a field's avg. */
  avg?: InputMaybe<PaymentSumFilter>;
  /** Its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** Every row matches, as is true of an empty list. */
  every?: InputMaybe<PaymentFilter>;
  /** By a field's max. */
  max?: InputMaybe<PaymentFilter>;
  /** By a field's min. */
  min?: InputMaybe<PaymentFilter>;
  /** No row matches. */
  none?: InputMaybe<PaymentFilter>;
  /** At least one row matches. */
  some?: InputMaybe<PaymentFilter>;
  /** By a field's sum. */
  sum?: InputMaybe<PaymentSumFilter>;
  /** Narrows the list for the conditions beside this. */
  where?: InputMaybe<PaymentFilter>;
};

/** An omitted field is left alone; null stores NULL. */
export type PaymentUpdateInput = {
  /** Sets `amount`. */
  amount?: InputMaybe<Scalars['Decimal']['input']>;
  /** Sets `invoice`. */
  invoice?: InputMaybe<InvoiceRelationInput>;
  /** Sets `paidAt`. */
  paidAt?: InputMaybe<Scalars['DateTime']['input']>;
};

/** An omitted field is left alone; null stores NULL. */
export type PaymentUpdateWithoutInvoiceInput = {
  /** Sets `amount`. */
  amount?: InputMaybe<Scalars['Decimal']['input']>;
  /** Sets `paidAt`. */
  paidAt?: InputMaybe<Scalars['DateTime']['input']>;
};

/** One upsert of Payment. */
export type PaymentUpsertRowInput = {
  /** The changes. */
  input: PaymentUpdateInput;
  /** Finds the row, or gives a new one its key. */
  key: PaymentKey;
};

/** A new Publisher. */
export type PublisherCreateInput = {
  /** Writes to its owning side. */
  books?: InputMaybe<BookListWithoutPublisherInput>;
  /** Sets `name`. */
  name: Scalars['String']['input'];
};

/** Conditions on Publisher, all of which must hold. */
export type PublisherFilter = {
  /** All of these hold. */
  and?: InputMaybe<Array<PublisherFilter>>;
  /** Filters by it. */
  books?: InputMaybe<BookToManyFilter>;
  /** Filters by it. */
  id?: InputMaybe<IdFilter>;
  /** Filters by it. */
  name?: InputMaybe<StringFilter>;
  /** This does not hold. Rows with NULLs are kept. */
  not?: InputMaybe<PublisherFilter>;
  /** At least one of these holds. */
  or?: InputMaybe<Array<PublisherFilter>>;
};

/** Give exactly one field. */
export type PublisherGroupBy = {
  /** Groups by it. */
  name?: InputMaybe<ValueGrouping>;
};

/** Conditions on a group. */
export type PublisherGroupFilter = {
  /** By its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** By a field's max. */
  max?: InputMaybe<PublisherFilter>;
  /** By a field's min. */
  min?: InputMaybe<PublisherFilter>;
};

/** Give exactly one field. */
export type PublisherGroupOrderBy = {
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field in `by`. */
  key?: InputMaybe<PublisherOrderBy>;
  /** By a field's max. */
  max?: InputMaybe<PublisherOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<PublisherOrderBy>;
};

/** Names one Publisher: by `id`, or by the fields of one unique constraint. */
export type PublisherKey = {
  /** The whole key. */
  id?: InputMaybe<Scalars['ID']['input']>;
  /** A unique value. */
  name?: InputMaybe<Scalars['String']['input']>;
};

/** One thing to order Publisher by; give exactly one field. */
export type PublisherOrderBy = {
  /** Orders by it. */
  books?: InputMaybe<CountOrderBy>;
  /** Orders by an aggregate of the list. */
  booksAggregate?: InputMaybe<BookAggregateOrderBy>;
  /** Orders by it. */
  id?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  name?: InputMaybe<OrderDirection>;
};

/** One change to a relation to Publisher. */
export type PublisherRelationInput = {
  /** Uses this existing row. */
  connect?: InputMaybe<PublisherKey>;
  /** Creates the row. */
  create?: InputMaybe<PublisherCreateInput>;
  /** Ends the relation. */
  disconnect?: InputMaybe<Scalars['Boolean']['input']>;
  /** Changes the row that is connected. */
  update?: InputMaybe<PublisherUpdateInput>;
};

/** An omitted field is left alone; null stores NULL. */
export type PublisherUpdateInput = {
  /** Writes to its owning side. */
  books?: InputMaybe<BookListWithoutPublisherInput>;
  /** Sets `name`. */
  name?: InputMaybe<Scalars['String']['input']>;
};

/** One upsert of Publisher. */
export type PublisherUpsertRowInput = {
  /** The changes. */
  input: PublisherUpdateInput;
  /** Finds the row, or gives a new one its key. */
  key: PublisherKey;
};

/** Give exactly one aggregate. */
export type ReviewAggregateOrderBy = {
  /** By a field's avg. */
  avg?: InputMaybe<ReviewOrderBy>;
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field's max. */
  max?: InputMaybe<ReviewOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<ReviewOrderBy>;
  /** By a field's sum. */
  sum?: InputMaybe<ReviewOrderBy>;
  /** Narrows the list. */
  where?: InputMaybe<ReviewFilter>;
};

/** An update of one Review in a list. */
export type ReviewChangeWithoutBookInput = {
  /** The row to change. */
  id: Scalars['ID']['input'];
  /** Adds to numbers. NULL stays NULL. */
  increment?: InputMaybe<ReviewIncrementInput>;
  /** The changes. */
  input?: InputMaybe<ReviewUpdateWithoutBookInput>;
};

/** An update of one Review in a list. */
export type ReviewChangeWithoutCustomerInput = {
  /** The row to change. */
  id: Scalars['ID']['input'];
  /** Adds to numbers. NULL stays NULL. */
  increment?: InputMaybe<ReviewIncrementInput>;
  /** The changes. */
  input?: InputMaybe<ReviewUpdateWithoutCustomerInput>;
};

/** A new Review. */
export type ReviewCreateInput = {
  /** Sets `book`. */
  book: BookRelationInput;
  /** Sets `customer`. */
  customer?: InputMaybe<CustomerRelationInput>;
  /** From 1 to 5. */
  rating: Scalars['Int']['input'];
  /** Sets `text`. */
  text?: InputMaybe<Scalars['String']['input']>;
};

/** A new Review. */
export type ReviewCreateWithoutBookInput = {
  /** Sets `customer`. */
  customer?: InputMaybe<CustomerRelationInput>;
  /** From 1 to 5. */
  rating: Scalars['Int']['input'];
  /** Sets `text`. */
  text?: InputMaybe<Scalars['String']['input']>;
};

/** A new Review. */
export type ReviewCreateWithoutCustomerInput = {
  /** Sets `book`. */
  book: BookRelationInput;
  /** From 1 to 5. */
  rating: Scalars['Int']['input'];
  /** Sets `text`. */
  text?: InputMaybe<Scalars['String']['input']>;
};

/** Conditions on Review, all of which must hold. */
export type ReviewFilter = {
  /** All of these hold. */
  and?: InputMaybe<Array<ReviewFilter>>;
  /** Filters by it. */
  book?: InputMaybe<BookFilter>;
  /** Filters by it. */
  createdAt?: InputMaybe<DateTimeFilter>;
  /** Filters by it. */
  customer?: InputMaybe<CustomerFilter>;
  /** Filters by it. */
  id?: InputMaybe<IdFilter>;
  /** This does not hold. Rows with NULLs are kept. */
  not?: InputMaybe<ReviewFilter>;
  /** At least one of these holds. */
  or?: InputMaybe<Array<ReviewFilter>>;
  /** Filters by it. */
  rating?: InputMaybe<IntFilter>;
  /** Filters by it. */
  text?: InputMaybe<StringFilter>;
};

/** Give exactly one field. */
export type ReviewGroupBy = {
  /** Groups by it. */
  book?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  createdAt?: InputMaybe<TimeGrouping>;
  /** Groups by it. */
  customer?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  rating?: InputMaybe<ValueGrouping>;
  /** Groups by it. */
  text?: InputMaybe<ValueGrouping>;
};

/** Conditions on a group. */
export type ReviewGroupFilter = {
  /** By a field's avg. */
  avg?: InputMaybe<ReviewGroupSumFilter>;
  /** By its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** By a field's max. */
  max?: InputMaybe<ReviewFilter>;
  /** By a field's min. */
  min?: InputMaybe<ReviewFilter>;
  /** By a field's sum. */
  sum?: InputMaybe<ReviewGroupSumFilter>;
};

/** Give exactly one field. */
export type ReviewGroupOrderBy = {
  /** By a field's avg. */
  avg?: InputMaybe<ReviewOrderBy>;
  /** By its number of rows. */
  count?: InputMaybe<OrderDirection>;
  /** By a field in `by`. */
  key?: InputMaybe<ReviewOrderBy>;
  /** By a field's max. */
  max?: InputMaybe<ReviewOrderBy>;
  /** By a field's min. */
  min?: InputMaybe<ReviewOrderBy>;
  /** By a field's sum. */
  sum?: InputMaybe<ReviewOrderBy>;
};

/** Conditions on sums or means. */
export type ReviewGroupSumFilter = {
  /** Of this field. */
  rating?: InputMaybe<DecimalFilter>;
};

/** Amounts to add to the numbers of one Review; they may be negative. */
export type ReviewIncrementInput = {
  /** Adds to `rating`. */
  rating?: InputMaybe<Scalars['Int']['input']>;
};

/** Names one Review: by `id`, or by the fields of one unique constraint. */
export type ReviewKey = {
  /** The whole key. */
  id?: InputMaybe<Scalars['ID']['input']>;
};

/** Applied in this order: delete, disconnect, set, update, connect, create. */
export type ReviewListWithoutBookInput = {
  /** Adds these existing rows. */
  connect?: InputMaybe<Array<ReviewKey>>;
  /** Adds these new rows. */
  create?: InputMaybe<Array<ReviewCreateWithoutBookInput>>;
  /** Deletes these rows of the list. */
  delete?: InputMaybe<Array<ReviewKey>>;
  /** Takes these rows out of the list. */
  disconnect?: InputMaybe<Array<ReviewKey>>;
  /** Makes these the whole list. */
  set?: InputMaybe<Array<ReviewKey>>;
  /** Changes these rows of the list. */
  update?: InputMaybe<Array<ReviewChangeWithoutBookInput>>;
};

/** Applied in this order: delete, disconnect, set, update, connect, create. */
export type ReviewListWithoutCustomerInput = {
  /** Adds these existing rows. */
  connect?: InputMaybe<Array<ReviewKey>>;
  /** Adds these new rows. */
  create?: InputMaybe<Array<ReviewCreateWithoutCustomerInput>>;
  /** Deletes these rows of the list. */
  delete?: InputMaybe<Array<ReviewKey>>;
  /** Takes these rows out of the list. */
  disconnect?: InputMaybe<Array<ReviewKey>>;
  /** Makes these the whole list. */
  set?: InputMaybe<Array<ReviewKey>>;
  /** Changes these rows of the list. */
  update?: InputMaybe<Array<ReviewChangeWithoutCustomerInput>>;
};

/** One thing to order Review by; give exactly one field. */
export type ReviewOrderBy = {
  /** Orders by it. */
  book?: InputMaybe<BookOrderBy>;
  /** Orders by it. */
  createdAt?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  customer?: InputMaybe<CustomerOrderBy>;
  /** Orders by it. */
  id?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  rating?: InputMaybe<OrderDirection>;
  /** Orders by it. */
  text?: InputMaybe<OrderDirection>;
};

/** Conditions on sums or means. */
export type ReviewSumFilter = {
  /** Of this field. */
  rating?: InputMaybe<DecimalFilter>;
};

/** Conditions on a list of Review. */
export type ReviewToManyFilter = {
  /** By a field's avg. */
  avg?: InputMaybe<ReviewSumFilter>;
  /** Its number of rows. */
  count?: InputMaybe<IntFilter>;
  /** Every row matches, as is true of an empty list. */
  every?: InputMaybe<ReviewFilter>;
  /** By a field's max. */
  max?: InputMaybe<ReviewFilter>;
  /** By a field's min. */
  min?: InputMaybe<ReviewFilter>;
  /** No row matches. */
  none?: InputMaybe<ReviewFilter>;
  /** At least one row matches. */
  some?: InputMaybe<ReviewFilter>;
  /** By a field's sum. */
  sum?: InputMaybe<ReviewSumFilter>;
  /** Narrows the list for the conditions beside this. */
  where?: InputMaybe<ReviewFilter>;
};

/** An omitted field is left alone; null stores NULL. */
export type ReviewUpdateInput = {
  /** Sets `book`. */
  book?: InputMaybe<BookRelationInput>;
  /** Sets `customer`. */
  customer?: InputMaybe<CustomerRelationInput>;
  /** From 1 to 5. */
  rating?: InputMaybe<Scalars['Int']['input']>;
  /** Sets `text`. */
  text?: InputMaybe<Scalars['String']['input']>;
};

/** An omitted field is left alone; null stores NULL. */
export type ReviewUpdateWithoutBookInput = {
  /** Sets `customer`. */
  customer?: InputMaybe<CustomerRelationInput>;
  /** From 1 to 5. */
  rating?: InputMaybe<Scalars['Int']['input']>;
  /** Sets `text`. */
  text?: InputMaybe<Scalars['String']['input']>;
};

/** An omitted field is left alone; null stores NULL. */
export type ReviewUpdateWithoutCustomerInput = {
  /** Sets `book`. */
  book?: InputMaybe<BookRelationInput>;
  /** From 1 to 5. */
  rating?: InputMaybe<Scalars['Int']['input']>;
  /** Sets `text`. */
  text?: InputMaybe<Scalars['String']['input']>;
};

/** One upsert of Review. */
export type ReviewUpsertRowInput = {
  /** The changes. */
  input: ReviewUpdateInput;
  /** Finds the row, or gives a new one its key. */
  key: ReviewKey;
};

/** Conditions on a value of String. */
export type StringFilter = {
  /** Contains this text, taken literally. */
  contains?: InputMaybe<Scalars['String']['input']>;
  /** Ends with this text, taken literally. */
  endsWith?: InputMaybe<Scalars['String']['input']>;
  /** Equals this. */
  eq?: InputMaybe<Scalars['String']['input']>;
  /** Is greater than this. */
  gt?: InputMaybe<Scalars['String']['input']>;
  /** Is at least this. */
  gte?: InputMaybe<Scalars['String']['input']>;
  /** Matches this pattern, ignoring case. */
  ilike?: InputMaybe<Scalars['String']['input']>;
  /** Is one of these. */
  in?: InputMaybe<Array<Scalars['String']['input']>>;
  /** Is NULL, or with false, is not. */
  isNull?: InputMaybe<Scalars['Boolean']['input']>;
  /** Matches this pattern, in which % is any text and _ is any character. */
  like?: InputMaybe<Scalars['String']['input']>;
  /** Is less than this. */
  lt?: InputMaybe<Scalars['String']['input']>;
  /** Is at most this. */
  lte?: InputMaybe<Scalars['String']['input']>;
  /** Has these words, in any form. Takes "a phrase", or, and -word. */
  matches?: InputMaybe<Scalars['String']['input']>;
  /** Differs from this, or is NULL. */
  ne?: InputMaybe<Scalars['String']['input']>;
  /** Is none of these, or is NULL. */
  notIn?: InputMaybe<Array<Scalars['String']['input']>>;
  /** Starts with this text, taken literally. */
  startsWith?: InputMaybe<Scalars['String']['input']>;
};

/** What rows must share to be in one group. */
export type TimeGrouping =
  /** The start of its day. */
  | 'DAY'
  /** The start of its hour. */
  | 'HOUR'
  /** The start of its month. */
  | 'MONTH'
  /** The start of its quarter. */
  | 'QUARTER'
  /** The value itself. */
  | 'VALUE'
  /** The start of its week, on Monday. */
  | 'WEEK'
  /** The start of its year. */
  | 'YEAR';

/** What rows must share to be in one group. */
export type ValueGrouping =
  /** The value itself. */
  | 'VALUE';

export type PageFragment = { __typename?: 'BookConnection', totalCount: number, pageInfo: { __typename?: 'PageInfo', hasNextPage: boolean, endCursor?: string | null }, nodes: Array<{ __typename?: 'Book', id: string, title: string, price: string, authors: { __typename?: 'AuthorConnection', nodes: Array<{ __typename?: 'Author', id: string, name: string }> } }> };

export type PublishersQueryVariables = Exact<{ [key: string]: never; }>;


export type PublishersQuery = { __typename?: 'Query', publishers: { __typename?: 'PublisherConnection', nodes: Array<{ __typename?: 'Publisher', id: string, name: string }> } };

export type ShelfQueryVariables = Exact<{
  id: Scalars['ID']['input'];
  after?: InputMaybe<Scalars['String']['input']>;
}>;


export type ShelfQuery = { __typename?: 'Query', publisher?: { __typename?: 'Publisher', id: string, books: { __typename?: 'BookConnection', totalCount: number, pageInfo: { __typename?: 'PageInfo', hasNextPage: boolean, endCursor?: string | null }, nodes: Array<{ __typename?: 'Book', id: string, title: string, price: string, authors: { __typename?: 'AuthorConnection', nodes: Array<{ __typename?: 'Author', id: string, name: string }> } }> } } | null };

export type LiveShelfSubscriptionVariables = Exact<{
  id: Scalars['ID']['input'];
  after?: InputMaybe<Scalars['String']['input']>;
}>;


export type LiveShelfSubscription = { __typename?: 'Subscription', publisher?: { __typename?: 'Publisher', id: string, books: { __typename?: 'BookConnection', totalCount: number, pageInfo: { __typename?: 'PageInfo', hasNextPage: boolean, endCursor?: string | null }, nodes: Array<{ __typename?: 'Book', id: string, title: string, price: string, authors: { __typename?: 'AuthorConnection', nodes: Array<{ __typename?: 'Author', id: string, name: string }> } }> } } | null };

export type MoveBookMutationVariables = Exact<{
  id: Scalars['ID']['input'];
  to: Scalars['ID']['input'];
  afterOld?: InputMaybe<Scalars['String']['input']>;
  afterNew?: InputMaybe<Scalars['String']['input']>;
}>;


export type MoveBookMutation = { __typename?: 'Mutation', updateBook: { __typename?: 'BookPayload', affected: Array<
      | { __typename?: 'Author', id: string }
      | { __typename?: 'Book', id: string }
      | { __typename?: 'BookAuthor', id: string }
      | { __typename?: 'BookDetail', id: string }
      | { __typename?: 'Category', id: string }
      | { __typename?: 'Customer', id: string }
      | { __typename?: 'Invoice', id: string }
      | { __typename?: 'InvoiceLine', id: string }
      | { __typename?: 'Payment', id: string }
      | { __typename?: 'Publisher', id: string, old: { __typename?: 'BookConnection', totalCount: number, pageInfo: { __typename?: 'PageInfo', hasNextPage: boolean, endCursor?: string | null }, nodes: Array<{ __typename?: 'Book', id: string, title: string, price: string, authors: { __typename?: 'AuthorConnection', nodes: Array<{ __typename?: 'Author', id: string, name: string }> } }> }, new: { __typename?: 'BookConnection', totalCount: number, pageInfo: { __typename?: 'PageInfo', hasNextPage: boolean, endCursor?: string | null }, nodes: Array<{ __typename?: 'Book', id: string, title: string, price: string, authors: { __typename?: 'AuthorConnection', nodes: Array<{ __typename?: 'Author', id: string, name: string }> } }> } }
      | { __typename?: 'Review', id: string }
    > } };

export type AddBookMutationVariables = Exact<{
  input: BookCreateInput;
  after?: InputMaybe<Scalars['String']['input']>;
}>;


export type AddBookMutation = { __typename?: 'Mutation', createBook: { __typename?: 'BookPayload', affected: Array<
      | { __typename?: 'Author', id: string }
      | { __typename?: 'Book', id: string }
      | { __typename?: 'BookAuthor', id: string }
      | { __typename?: 'BookDetail', id: string }
      | { __typename?: 'Category', id: string }
      | { __typename?: 'Customer', id: string }
      | { __typename?: 'Invoice', id: string }
      | { __typename?: 'InvoiceLine', id: string }
      | { __typename?: 'Payment', id: string }
      | { __typename?: 'Publisher', id: string, books: { __typename?: 'BookConnection', totalCount: number, pageInfo: { __typename?: 'PageInfo', hasNextPage: boolean, endCursor?: string | null }, nodes: Array<{ __typename?: 'Book', id: string, title: string, price: string, authors: { __typename?: 'AuthorConnection', nodes: Array<{ __typename?: 'Author', id: string, name: string }> } }> } }
      | { __typename?: 'Review', id: string }
    > } };

export type AuthorsAndBooksQueryVariables = Exact<{ [key: string]: never; }>;


export type AuthorsAndBooksQuery = { __typename?: 'Query', authors: { __typename?: 'AuthorConnection', nodes: Array<{ __typename?: 'Author', name: string, books: { __typename?: 'BookConnection', nodes: Array<{ __typename?: 'Book', title: string }> } }> } };

export type MyInvoicesQueryVariables = Exact<{ [key: string]: never; }>;


export type MyInvoicesQuery = { __typename?: 'Query', invoices: { __typename?: 'InvoiceConnection', totalCount: number, nodes: Array<{ __typename?: 'Invoice', id: string, total: string, balance: string, customer?: { __typename?: 'Customer', name: string } | null }> } };

export type CheckoutMutationVariables = Exact<{
  items: Array<CheckoutItem> | CheckoutItem;
}>;


export type CheckoutMutation = { __typename?: 'Mutation', checkout: { __typename?: 'Invoice', total: string, lines: { __typename?: 'InvoiceLineConnection', nodes: Array<{ __typename?: 'InvoiceLine', quantity: number, book: { __typename?: 'Book', title: string, stock: number } }> } } };

export type PayMutationVariables = Exact<{
  invoice: Scalars['ID']['input'];
  amount: Scalars['Decimal']['input'];
}>;


export type PayMutation = { __typename?: 'Mutation', createPayment: { __typename?: 'PaymentPayload', payment?: { __typename?: 'Payment', invoice?: { __typename?: 'Invoice', balance: string } | null } | null } };

export const PageFragmentDoc = {"kind":"Document","definitions":[{"kind":"FragmentDefinition","name":{"kind":"Name","value":"Page"},"typeCondition":{"kind":"NamedType","name":{"kind":"Name","value":"BookConnection"}},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"totalCount"}},{"kind":"Field","name":{"kind":"Name","value":"pageInfo"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"hasNextPage"}},{"kind":"Field","name":{"kind":"Name","value":"endCursor"}}]}},{"kind":"Field","name":{"kind":"Name","value":"nodes"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"id"}},{"kind":"Field","name":{"kind":"Name","value":"title"}},{"kind":"Field","name":{"kind":"Name","value":"price"}},{"kind":"Field","name":{"kind":"Name","value":"authors"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"nodes"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"id"}},{"kind":"Field","name":{"kind":"Name","value":"name"}}]}}]}}]}}]}}]} as unknown as DocumentNode<PageFragment, unknown>;
export const PublishersDocument = {"kind":"Document","definitions":[{"kind":"OperationDefinition","operation":"query","name":{"kind":"Name","value":"Publishers"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"publishers"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"nodes"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"id"}},{"kind":"Field","name":{"kind":"Name","value":"name"}}]}}]}}]}}]} as unknown as DocumentNode<PublishersQuery, PublishersQueryVariables>;
export const ShelfDocument = {"kind":"Document","definitions":[{"kind":"OperationDefinition","operation":"query","name":{"kind":"Name","value":"Shelf"},"variableDefinitions":[{"kind":"VariableDefinition","variable":{"kind":"Variable","name":{"kind":"Name","value":"id"}},"type":{"kind":"NonNullType","type":{"kind":"NamedType","name":{"kind":"Name","value":"ID"}}}},{"kind":"VariableDefinition","variable":{"kind":"Variable","name":{"kind":"Name","value":"after"}},"type":{"kind":"NamedType","name":{"kind":"Name","value":"String"}}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"publisher"},"arguments":[{"kind":"Argument","name":{"kind":"Name","value":"id"},"value":{"kind":"Variable","name":{"kind":"Name","value":"id"}}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"id"}},{"kind":"Field","name":{"kind":"Name","value":"books"},"arguments":[{"kind":"Argument","name":{"kind":"Name","value":"first"},"value":{"kind":"IntValue","value":"3"}},{"kind":"Argument","name":{"kind":"Name","value":"after"},"value":{"kind":"Variable","name":{"kind":"Name","value":"after"}}},{"kind":"Argument","name":{"kind":"Name","value":"orderBy"},"value":{"kind":"ObjectValue","fields":[{"kind":"ObjectField","name":{"kind":"Name","value":"title"},"value":{"kind":"EnumValue","value":"ASC"}}]}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"FragmentSpread","name":{"kind":"Name","value":"Page"}}]}}]}}]}},{"kind":"FragmentDefinition","name":{"kind":"Name","value":"Page"},"typeCondition":{"kind":"NamedType","name":{"kind":"Name","value":"BookConnection"}},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"totalCount"}},{"kind":"Field","name":{"kind":"Name","value":"pageInfo"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"hasNextPage"}},{"kind":"Field","name":{"kind":"Name","value":"endCursor"}}]}},{"kind":"Field","name":{"kind":"Name","value":"nodes"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"id"}},{"kind":"Field","name":{"kind":"Name","value":"title"}},{"kind":"Field","name":{"kind":"Name","value":"price"}},{"kind":"Field","name":{"kind":"Name","value":"authors"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"nodes"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"id"}},{"kind":"Field","name":{"kind":"Name","value":"name"}}]}}]}}]}}]}}]} as unknown as DocumentNode<ShelfQuery, ShelfQueryVariables>;
export const LiveShelfDocument = {"kind":"Document","definitions":[{"kind":"OperationDefinition","operation":"subscription","name":{"kind":"Name","value":"LiveShelf"},"variableDefinitions":[{"kind":"VariableDefinition","variable":{"kind":"Variable","name":{"kind":"Name","value":"id"}},"type":{"kind":"NonNullType","type":{"kind":"NamedType","name":{"kind":"Name","value":"ID"}}}},{"kind":"VariableDefinition","variable":{"kind":"Variable","name":{"kind":"Name","value":"after"}},"type":{"kind":"NamedType","name":{"kind":"Name","value":"String"}}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"publisher"},"arguments":[{"kind":"Argument","name":{"kind":"Name","value":"id"},"value":{"kind":"Variable","name":{"kind":"Name","value":"id"}}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"id"}},{"kind":"Field","name":{"kind":"Name","value":"books"},"arguments":[{"kind":"Argument","name":{"kind":"Name","value":"first"},"value":{"kind":"IntValue","value":"3"}},{"kind":"Argument","name":{"kind":"Name","value":"after"},"value":{"kind":"Variable","name":{"kind":"Name","value":"after"}}},{"kind":"Argument","name":{"kind":"Name","value":"orderBy"},"value":{"kind":"ObjectValue","fields":[{"kind":"ObjectField","name":{"kind":"Name","value":"title"},"value":{"kind":"EnumValue","value":"ASC"}}]}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"FragmentSpread","name":{"kind":"Name","value":"Page"}}]}}]}}]}},{"kind":"FragmentDefinition","name":{"kind":"Name","value":"Page"},"typeCondition":{"kind":"NamedType","name":{"kind":"Name","value":"BookConnection"}},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"totalCount"}},{"kind":"Field","name":{"kind":"Name","value":"pageInfo"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"hasNextPage"}},{"kind":"Field","name":{"kind":"Name","value":"endCursor"}}]}},{"kind":"Field","name":{"kind":"Name","value":"nodes"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"id"}},{"kind":"Field","name":{"kind":"Name","value":"title"}},{"kind":"Field","name":{"kind":"Name","value":"price"}},{"kind":"Field","name":{"kind":"Name","value":"authors"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"nodes"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"id"}},{"kind":"Field","name":{"kind":"Name","value":"name"}}]}}]}}]}}]}}]} as unknown as DocumentNode<LiveShelfSubscription, LiveShelfSubscriptionVariables>;
export const MoveBookDocument = {"kind":"Document","definitions":[{"kind":"OperationDefinition","operation":"mutation","name":{"kind":"Name","value":"MoveBook"},"variableDefinitions":[{"kind":"VariableDefinition","variable":{"kind":"Variable","name":{"kind":"Name","value":"id"}},"type":{"kind":"NonNullType","type":{"kind":"NamedType","name":{"kind":"Name","value":"ID"}}}},{"kind":"VariableDefinition","variable":{"kind":"Variable","name":{"kind":"Name","value":"to"}},"type":{"kind":"NonNullType","type":{"kind":"NamedType","name":{"kind":"Name","value":"ID"}}}},{"kind":"VariableDefinition","variable":{"kind":"Variable","name":{"kind":"Name","value":"afterOld"}},"type":{"kind":"NamedType","name":{"kind":"Name","value":"String"}}},{"kind":"VariableDefinition","variable":{"kind":"Variable","name":{"kind":"Name","value":"afterNew"}},"type":{"kind":"NamedType","name":{"kind":"Name","value":"String"}}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"updateBook"},"arguments":[{"kind":"Argument","name":{"kind":"Name","value":"id"},"value":{"kind":"Variable","name":{"kind":"Name","value":"id"}}},{"kind":"Argument","name":{"kind":"Name","value":"input"},"value":{"kind":"ObjectValue","fields":[{"kind":"ObjectField","name":{"kind":"Name","value":"publisher"},"value":{"kind":"ObjectValue","fields":[{"kind":"ObjectField","name":{"kind":"Name","value":"connect"},"value":{"kind":"ObjectValue","fields":[{"kind":"ObjectField","name":{"kind":"Name","value":"id"},"value":{"kind":"Variable","name":{"kind":"Name","value":"to"}}}]}}]}}]}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"affected"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"id"}},{"kind":"InlineFragment","typeCondition":{"kind":"NamedType","name":{"kind":"Name","value":"Publisher"}},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","alias":{"kind":"Name","value":"old"},"name":{"kind":"Name","value":"books"},"arguments":[{"kind":"Argument","name":{"kind":"Name","value":"first"},"value":{"kind":"IntValue","value":"3"}},{"kind":"Argument","name":{"kind":"Name","value":"after"},"value":{"kind":"Variable","name":{"kind":"Name","value":"afterOld"}}},{"kind":"Argument","name":{"kind":"Name","value":"orderBy"},"value":{"kind":"ObjectValue","fields":[{"kind":"ObjectField","name":{"kind":"Name","value":"title"},"value":{"kind":"EnumValue","value":"ASC"}}]}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"FragmentSpread","name":{"kind":"Name","value":"Page"}}]}},{"kind":"Field","alias":{"kind":"Name","value":"new"},"name":{"kind":"Name","value":"books"},"arguments":[{"kind":"Argument","name":{"kind":"Name","value":"first"},"value":{"kind":"IntValue","value":"3"}},{"kind":"Argument","name":{"kind":"Name","value":"after"},"value":{"kind":"Variable","name":{"kind":"Name","value":"afterNew"}}},{"kind":"Argument","name":{"kind":"Name","value":"orderBy"},"value":{"kind":"ObjectValue","fields":[{"kind":"ObjectField","name":{"kind":"Name","value":"title"},"value":{"kind":"EnumValue","value":"ASC"}}]}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"FragmentSpread","name":{"kind":"Name","value":"Page"}}]}}]}}]}}]}}]}},{"kind":"FragmentDefinition","name":{"kind":"Name","value":"Page"},"typeCondition":{"kind":"NamedType","name":{"kind":"Name","value":"BookConnection"}},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"totalCount"}},{"kind":"Field","name":{"kind":"Name","value":"pageInfo"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"hasNextPage"}},{"kind":"Field","name":{"kind":"Name","value":"endCursor"}}]}},{"kind":"Field","name":{"kind":"Name","value":"nodes"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"id"}},{"kind":"Field","name":{"kind":"Name","value":"title"}},{"kind":"Field","name":{"kind":"Name","value":"price"}},{"kind":"Field","name":{"kind":"Name","value":"authors"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"nodes"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"id"}},{"kind":"Field","name":{"kind":"Name","value":"name"}}]}}]}}]}}]}}]} as unknown as DocumentNode<MoveBookMutation, MoveBookMutationVariables>;
export const AddBookDocument = {"kind":"Document","definitions":[{"kind":"OperationDefinition","operation":"mutation","name":{"kind":"Name","value":"AddBook"},"variableDefinitions":[{"kind":"VariableDefinition","variable":{"kind":"Variable","name":{"kind":"Name","value":"input"}},"type":{"kind":"NonNullType","type":{"kind":"NamedType","name":{"kind":"Name","value":"BookCreateInput"}}}},{"kind":"VariableDefinition","variable":{"kind":"Variable","name":{"kind":"Name","value":"after"}},"type":{"kind":"NamedType","name":{"kind":"Name","value":"String"}}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"createBook"},"arguments":[{"kind":"Argument","name":{"kind":"Name","value":"input"},"value":{"kind":"Variable","name":{"kind":"Name","value":"input"}}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"affected"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"id"}},{"kind":"InlineFragment","typeCondition":{"kind":"NamedType","name":{"kind":"Name","value":"Publisher"}},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"books"},"arguments":[{"kind":"Argument","name":{"kind":"Name","value":"first"},"value":{"kind":"IntValue","value":"3"}},{"kind":"Argument","name":{"kind":"Name","value":"after"},"value":{"kind":"Variable","name":{"kind":"Name","value":"after"}}},{"kind":"Argument","name":{"kind":"Name","value":"orderBy"},"value":{"kind":"ObjectValue","fields":[{"kind":"ObjectField","name":{"kind":"Name","value":"title"},"value":{"kind":"EnumValue","value":"ASC"}}]}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"FragmentSpread","name":{"kind":"Name","value":"Page"}}]}}]}}]}}]}}]}},{"kind":"FragmentDefinition","name":{"kind":"Name","value":"Page"},"typeCondition":{"kind":"NamedType","name":{"kind":"Name","value":"BookConnection"}},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"totalCount"}},{"kind":"Field","name":{"kind":"Name","value":"pageInfo"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"hasNextPage"}},{"kind":"Field","name":{"kind":"Name","value":"endCursor"}}]}},{"kind":"Field","name":{"kind":"Name","value":"nodes"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"id"}},{"kind":"Field","name":{"kind":"Name","value":"title"}},{"kind":"Field","name":{"kind":"Name","value":"price"}},{"kind":"Field","name":{"kind":"Name","value":"authors"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"nodes"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"id"}},{"kind":"Field","name":{"kind":"Name","value":"name"}}]}}]}}]}}]}}]} as unknown as DocumentNode<AddBookMutation, AddBookMutationVariables>;
export const AuthorsAndBooksDocument = {"kind":"Document","definitions":[{"kind":"OperationDefinition","operation":"query","name":{"kind":"Name","value":"AuthorsAndBooks"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"authors"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"nodes"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"name"}},{"kind":"Field","name":{"kind":"Name","value":"books"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"nodes"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"title"}}]}}]}}]}}]}}]}}]} as unknown as DocumentNode<AuthorsAndBooksQuery, AuthorsAndBooksQueryVariables>;
export const MyInvoicesDocument = {"kind":"Document","definitions":[{"kind":"OperationDefinition","operation":"query","name":{"kind":"Name","value":"MyInvoices"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"invoices"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"totalCount"}},{"kind":"Field","name":{"kind":"Name","value":"nodes"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"id"}},{"kind":"Field","name":{"kind":"Name","value":"total"}},{"kind":"Field","name":{"kind":"Name","value":"balance"}},{"kind":"Field","name":{"kind":"Name","value":"customer"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"name"}}]}}]}}]}}]}}]} as unknown as DocumentNode<MyInvoicesQuery, MyInvoicesQueryVariables>;
export const CheckoutDocument = {"kind":"Document","definitions":[{"kind":"OperationDefinition","operation":"mutation","name":{"kind":"Name","value":"Checkout"},"variableDefinitions":[{"kind":"VariableDefinition","variable":{"kind":"Variable","name":{"kind":"Name","value":"items"}},"type":{"kind":"NonNullType","type":{"kind":"ListType","type":{"kind":"NonNullType","type":{"kind":"NamedType","name":{"kind":"Name","value":"CheckoutItem"}}}}}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"checkout"},"arguments":[{"kind":"Argument","name":{"kind":"Name","value":"items"},"value":{"kind":"Variable","name":{"kind":"Name","value":"items"}}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"total"}},{"kind":"Field","name":{"kind":"Name","value":"lines"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"nodes"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"quantity"}},{"kind":"Field","name":{"kind":"Name","value":"book"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"title"}},{"kind":"Field","name":{"kind":"Name","value":"stock"}}]}}]}}]}}]}}]}}]} as unknown as DocumentNode<CheckoutMutation, CheckoutMutationVariables>;
export const PayDocument = {"kind":"Document","definitions":[{"kind":"OperationDefinition","operation":"mutation","name":{"kind":"Name","value":"Pay"},"variableDefinitions":[{"kind":"VariableDefinition","variable":{"kind":"Variable","name":{"kind":"Name","value":"invoice"}},"type":{"kind":"NonNullType","type":{"kind":"NamedType","name":{"kind":"Name","value":"ID"}}}},{"kind":"VariableDefinition","variable":{"kind":"Variable","name":{"kind":"Name","value":"amount"}},"type":{"kind":"NonNullType","type":{"kind":"NamedType","name":{"kind":"Name","value":"Decimal"}}}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"createPayment"},"arguments":[{"kind":"Argument","name":{"kind":"Name","value":"input"},"value":{"kind":"ObjectValue","fields":[{"kind":"ObjectField","name":{"kind":"Name","value":"invoice"},"value":{"kind":"ObjectValue","fields":[{"kind":"ObjectField","name":{"kind":"Name","value":"connect"},"value":{"kind":"ObjectValue","fields":[{"kind":"ObjectField","name":{"kind":"Name","value":"id"},"value":{"kind":"Variable","name":{"kind":"Name","value":"invoice"}}}]}}]}},{"kind":"ObjectField","name":{"kind":"Name","value":"amount"},"value":{"kind":"Variable","name":{"kind":"Name","value":"amount"}}}]}}],"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"payment"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"invoice"},"selectionSet":{"kind":"SelectionSet","selections":[{"kind":"Field","name":{"kind":"Name","value":"balance"}}]}}]}}]}}]}}]} as unknown as DocumentNode<PayMutation, PayMutationVariables>;