// What an app on Relay would ask. test_relay.py compiles it, and sends what the compiler made.

graphql`
  fragment operations_book on Book @refetchable(queryName: "BookRefetch") {
    title
    availableCopies
  }
`;

graphql`
  fragment operations_catalogue on Query
  @refetchable(queryName: "CataloguePage")
  @argumentDefinitions(
    first: { type: "Int" }
    after: { type: "String" }
    last: { type: "Int" }
    before: { type: "String" }
  ) {
    books(first: $first, after: $after, last: $last, before: $before, orderBy: { field: TITLE })
      @connection(key: "operations_books") {
      edges { node { ...operations_book } }
    }
  }
`;

graphql`
  fragment operations_loans on User
  @refetchable(queryName: "LoansPage")
  @argumentDefinitions(first: { type: "Int" }, after: { type: "String" }) {
    borrowings(first: $first, after: $after) @connection(key: "operations_borrowings") {
      edges { node { dueDate book { ...operations_book } } }
    }
  }
`;

graphql`
  mutation operationsBorrowMutation($input: BorrowBookInput!, $connections: [ID!]!) {
    borrowBook(input: $input) {
      borrowing @prependNode(connections: $connections, edgeTypeName: "BorrowingEdge") { dueDate }
      userErrors { code }
    }
  }
`;

graphql`
  subscription operationsBookSubscription($id: ID!) {
    bookChanged(id: $id) { ...operations_book }
  }
`;
