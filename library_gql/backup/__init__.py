"""A whole library in one file, and back. docs/operations.md describes the file."""
