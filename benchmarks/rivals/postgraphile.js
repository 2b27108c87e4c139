// PostGraphile 5 on the library's own tables, extended so that it takes the same documents.
import cluster from "node:cluster";
import { createPublicKey } from "node:crypto";
import { createServer } from "node:http";

import jwt from "jsonwebtoken";
import { postgraphile } from "postgraphile";
import { TYPES, listOfCodec, pgSelect } from "postgraphile/@dataplan/pg";
import { makePgService } from "postgraphile/adaptors/pg";
import { ConstantStep, connection, context, lambda } from "postgraphile/grafast";
import { grafserv } from "postgraphile/grafserv/node";
import { sql } from "postgraphile/pg-sql2";
import { PostGraphileAmberPreset } from "postgraphile/presets/amber";
import { extendSchema } from "postgraphile/utils";

const [port, workers] = process.argv.slice(2).map(Number);

const PLANNED_ONCE = [
  "plan_cache_mode=force_generic_plan",
  "enable_seqscan=off",
  "enable_sort=off",
  "max_parallel_workers_per_gather=0",
];

const typeDefs = /* GraphQL */ `
  input IntRange { gte: Int!, lte: Int! }
  input BookFilter { categoryIds: [ID!]!, publishedYear: IntRange! }
  extend type Query {
    book(id: ID!): Book
    books(filter: BookFilter): BookConnection
    borrowings: BorrowingConnection
  }
  extend type Book {
    authors: [Author!]!
    categories: [Category!]!
    availableCopies: Int!
    totalCopies: Int!
  }
  extend type Borrowing { book: Book! }
`;

// The index by which library-gql pages through a category serves PostGraphile too.
const shelved = sql`(
  SELECT category_id, book_id AS id, titles.title_sort, titles.published_on,
    title, published_year, author_ids, category_ids
  FROM category_titles titles LEFT JOIN books ON books.id = book_id
)`;

function allBooks(books) {
  const $books = books.find();
  $books.where(sql`${$books.alias}.removed_at IS NULL`);
  return $books;
}

function filteredBooks(books, $filter) {
  const $books = pgSelect({ resource: books, from: shelved, identifiers: [] });
  const value = (type, read) => $books.placeholder(lambda($filter, read, true), type);
  const category = value(TYPES.uuid, ({ categoryIds }) => categoryIds[0]);
  const from = value(TYPES.date, ({ publishedYear }) => `${publishedYear.gte}-01-01`);
  const to = value(TYPES.date, ({ publishedYear }) => `${publishedYear.lte}-12-31`);
  $books.where(sql`${$books.alias}.category_id = ${category}`);
  $books.where(sql`${$books.alias}.published_on BETWEEN ${from} AND ${to}`);
  return $books;
}

function paged($rows, column, direction) {
  for (const attribute of [column, "id"]) $rows.orderBy({ attribute, direction });
  $rows.setOrderIsUnique();
  return connection($rows);
}

// This becomes a subquery of the book's statement, which costs less than `each` with `get`.
function listed(table, $ids) {
  const $rows = table.find();
  const ids = $rows.placeholder($ids, listOfCodec(TYPES.uuid));
  const place = sql`array_position(${ids}, ${$rows.alias}.id)`;
  $rows.where(sql`${$rows.alias}.id = ANY (${ids})`);
  $rows.orderBy({ fragment: place, codec: TYPES.int, direction: "ASC" });
  $rows.setOrderIsUnique();
  return $rows;
}

const SameFields = extendSchema(({ input }) => {
  const { authors, books, borrowings, categories, stock } = input.pgRegistry.pgResources;
  const stockOf = ($book) => stock.get({ book_id: $book.get("id") });
  const Query = {
    book: (_, { $id }) => books.get({ id: $id }),
    books(_, { $filter }) {
      const isUnfiltered = $filter instanceof ConstantStep;
      const $books = isUnfiltered ? allBooks(books) : filteredBooks(books, $filter);
      return paged($books, "title_sort", "ASC");
    },
    borrowings() {
      const $loans = borrowings.find({ user_id: context().get("userId") });
      return paged($loans, "borrow_date", "DESC");
    },
  };
  const Book = {
    authors: ($book) => listed(authors, $book.get("author_ids")),
    categories: ($book) => listed(categories, $book.get("category_ids")),
    availableCopies: ($book) => stockOf($book).get("available"),
    totalCopies: ($book) => stockOf($book).get("total"),
  };
  const Borrowing = { book: ($loan) => books.get({ id: $loan.get("book_id") }) };
  return {
    typeDefs,
    objects: { Query: { plans: Query }, Book: { plans: Book }, Borrowing: { plans: Borrowing } },
  };
});

// An id is called `id`, and a cursor is a String.
const SameNames = {
  name: "SameNamesPlugin",
  schema: {
    hooks: {
      GraphQLObjectType_fields_field_args_arg: (argument, { graphql }, { scope }) =>
        scope.argName === "after" ? { ...argument, type: graphql.GraphQLString } : argument,
    },
  },
  inflection: {
    replace: {
      _attributeName: (previous, _, details) => previous({ ...details, skipRowId: true }),
    },
  },
};

// Like library-gql, it verifies a token once. It needs no transaction and no row-level security.
async function tokenReader(pool) {
  const { rows } = await pool.query("SELECT id, jwk AS key FROM signing_keys");
  const keys = new Map(rows.map(({ id, key }) => [id, createPublicKey({ key, format: "jwk" })]));
  const users = new Map();
  return (header) => {
    if (!users.has(header)) {
      const token = header.slice("Bearer ".length);
      const key = keys.get(jwt.decode(token, { complete: true }).header.kid);
      users.set(header, jwt.verify(token, key, { algorithms: ["ES256"] }).sub);
    }
    return users.get(header);
  };
}

async function serve() {
  const service = makePgService({
    connectionString: process.env.LIBRARY_DATABASE_URL,
    poolConfig: {
      max: Number(process.env.LIBRARY_DATABASE_CONNECTIONS),
      idleTimeoutMillis: 0,
      options: PLANNED_ONCE.map((setting) => `-c ${setting}`).join(" "),
    },
    schemas: ["public"],
    pubsub: false,
  });
  const userOf = await tokenReader(service.adaptorSettings.pool);
  const instance = postgraphile({
    extends: [PostGraphileAmberPreset],
    plugins: [SameNames, SameFields],
    disablePlugins: ["NodePlugin"],
    pgServices: [service],
    schema: { defaultBehavior: "-insert -update -delete" },
    grafast: { context: ({ node }) => ({ userId: userOf(node.req.headers.authorization) }) },
    grafserv: { graphiql: false, websockets: false },
  });
  await instance.getSchema();
  const server = createServer();
  await instance.createServ(grafserv).addTo(server);
  server.listen(port, "127.0.0.1");
}

if (cluster.isPrimary && workers > 1) {
  for (let started = 0; started < workers; started++) cluster.fork();
} else {
  await serve();
}
