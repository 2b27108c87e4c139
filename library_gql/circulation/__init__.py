"""Loans and holds, and all else that changes where a copy is."""
