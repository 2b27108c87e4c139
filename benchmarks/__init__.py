"""Measures library-gql beside its rivals. docs/performance.md describes the method."""
