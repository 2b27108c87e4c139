"""Random secrets. Only their digests are stored, so a copy of the database gives none away."""

import hashlib
import hmac
import secrets


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def digest(secret: str) -> str:
    """A fast hash will do, as there is no guessing 256 random bits."""
    return hashlib.sha256(secret.encode(errors="surrogatepass")).hexdigest()


def has_digest(secret: str, expected: str | None) -> bool:
    return hmac.compare_digest(digest(secret), expected or "")
