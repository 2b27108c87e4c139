"""The files of books: e-books and audiobooks, uploaded or linked."""
