"""Looking up an ISBN."""
