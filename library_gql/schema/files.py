"""The files of books."""
