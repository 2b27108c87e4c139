"""HTTP: the Starlette app and its routes."""
