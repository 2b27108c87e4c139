"""What outside catalogues know of an ISBN."""
