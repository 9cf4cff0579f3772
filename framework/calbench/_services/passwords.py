"""Passwords, kept only as salted scrypt hashes that name their own cost."""

import hashlib
import hmac
import secrets
import unicodedata

from calbench._text import InvalidInputError

SHORTEST = 8
_COST = (2**17, 8, 1)  # N, r and p, as in OWASP's Password Storage Cheat Sheet


def hash_password(password: str) -> str:
    if len(password) < SHORTEST:
        raise InvalidInputError(
            f"A password needs at least {SHORTEST} characters.", f"密码至少需要 {SHORTEST} 个字符。"
        )
    salt = secrets.token_bytes(16)
    return "$".join(
        ["scrypt", *map(str, _COST), salt.hex(), _derive_key(password, salt, *_COST).hex()]
    )


def matches(password: str, stored: str | None) -> bool:
    """Check a password. It takes as long without an account, so timing reveals no logins."""
    if stored is None:
        _derive_key(password, b"", *_COST)
        return False
    try:
        _, n, r, p, salt, key = stored.split("$")
        tried = _derive_key(password, bytes.fromhex(salt), int(n), int(r), int(p))
        return hmac.compare_digest(tried, bytes.fromhex(key))
    except ValueError:
        return False


def _derive_key(password: str, salt: bytes, n: int, r: int, p: int) -> bytes:
    # A Chinese keyboard may be in full-width mode, which a hidden prompt does not show.
    typed = unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")
    return hashlib.scrypt(typed, salt=salt, n=n, r=r, p=p, maxmem=2**28, dklen=32)
