"""Figures about the library, and the proof that its records add up."""
