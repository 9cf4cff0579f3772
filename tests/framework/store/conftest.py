from postgresql import database, postgresql  # noqa: F401
