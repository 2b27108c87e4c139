"""Following the library as it changes, whichever worker, command or job changes it."""
