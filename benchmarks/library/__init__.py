"""Made-up libraries of any size."""
