"""A GraphQL server that runs a lending library."""
