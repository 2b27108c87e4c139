"""Moving in and out: import and export.

A reader in `formats` turns a file into `records`, with the help of `parsing`; `importing` stores
them. Readers know nothing of the database, and the importer nothing of files.
"""
