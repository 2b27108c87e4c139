"""The catalogue: books, their copies, authors, categories and labels."""
