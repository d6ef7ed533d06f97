"""The people who may log in. Only hashes of their passwords, and of their logins' tokens, are kept."""

import hashlib
import hmac
import re
import secrets
import time
import unicodedata
from collections import OrderedDict
from collections.abc import Callable

from rainspread.model.errors import InputError, suggest
from rainspread_dashboard.state.catalogue import User
from rainspread_dashboard.state.workspace import Workspace

LOGIN_DAYS = 14

_SHORTEST_PASSWORD = 8
_SCRYPT = (2**15, 8, 3)  # N, r and p: 32 MB a try
_MOST_SECONDS_TO_WAIT = 300
_SECONDS_TO_FORGET = 3600
_MOST_REMEMBERED = 10_000


class Accounts:
    """Names are held in lower case."""

    def __init__(self, workspace: Workspace) -> None:
        self._database = workspace.database

    def users(self) -> list[User]:
        rows = self._database.rows("SELECT name, is_viewer FROM users ORDER BY name")
        return [User(name, bool(is_viewer)) for name, is_viewer in rows]

    def find(self, name: str) -> User | None:
        return next((user for user in self.users() if user.name == name.lower()), None)

    def require(self, name: str) -> User:
        if not (user := self.find(name)):
            names = [user.name for user in self.users()]
            remedy = suggest(name, names) if names else "Add one with `rainspread users add`"
            raise InputError(name, "there is no such user", remedy)
        return user

    def require_free(self, name: str) -> None:
        if not re.fullmatch(r"\w[\w.@+'-]{0,119}", name):
            raise InputError(repr(name), "this cannot be a user's name", "Use letters, digits and . @ + - _")
        if self.find(name):
            raise InputError(
                name, "this user exists", "Use `rainspread users password` to set a new password"
            )

    def add(self, name: str, password: str | None, *, is_viewer: bool = False) -> None:
        """A user with no password logs in through the identity provider alone."""
        self.require_free(name)
        hashed = None if password is None else _new_hash(password)
        self._database.change("INSERT INTO users VALUES (?, ?, ?)", name.lower(), hashed, is_viewer)

    def set_password(self, name: str, password: str) -> None:
        """It ends the user's logins."""
        name, hashed = self.require(name).name, _new_hash(password)
        with self._database.transaction() as records:
            records.execute("UPDATE users SET password = ? WHERE name = ?", (hashed, name))
            records.execute("DELETE FROM logins WHERE user = ?", (name,))

    def remove(self, name: str) -> None:
        """Their studies stay, under their name."""
        name = self.require(name).name
        with self._database.transaction() as records:
            records.execute("DELETE FROM users WHERE name = ?", (name,))
            records.execute("DELETE FROM logins WHERE user = ?", (name,))

    def is_password(self, name: str, password: str) -> bool:
        """An unknown name takes as long as a wrong password."""
        rows = self._database.rows("SELECT password FROM users WHERE name = ?", name.lower())
        if not (rows and rows[0][0]):
            _hash(password, "00", *_SCRYPT)
            return False
        _, *costs, salt, _ = rows[0][0].split("$")
        return hmac.compare_digest(_hash(password, salt, *map(int, costs)), rows[0][0])

    def log_in(self, name: str) -> str:
        token, now = secrets.token_urlsafe(32), time.time()
        with self._database.transaction() as records:
            records.execute("DELETE FROM logins WHERE expires < ?", (now,))
            login = _digest(token), name.lower(), now + LOGIN_DAYS * 86400
            records.execute("INSERT INTO logins VALUES (?, ?, ?)", login)
        return token

    def log_out(self, token: str) -> None:
        self._database.change("DELETE FROM logins WHERE token = ?", _digest(token))

    def user_of(self, token: str) -> User | None:
        query = "SELECT name, is_viewer FROM logins JOIN users ON user = name WHERE token = ? AND expires > ?"
        rows = self._database.rows(query, _digest(token), time.time())
        return User(rows[0][0], bool(rows[0][1])) if rows else None


class RateLimiter:
    """After a few free tries, each failure doubles the wait before the next try is heard."""

    def __init__(self, free_tries: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._free_tries, self._clock = free_tries, clock
        self._failures: OrderedDict[str, tuple[int, float]] = OrderedDict()

    def seconds_to_wait(self, key: str) -> float:
        count, last = self._recall(key)
        if count < self._free_tries:
            return 0.0
        return max(
            last + min(2 ** (count - self._free_tries + 1), _MOST_SECONDS_TO_WAIT) - self._clock(), 0.0
        )

    def count(self, key: str, failures: int = 1) -> None:
        self._failures[key] = max(self._recall(key)[0] + failures, 0), self._clock()
        self._failures.move_to_end(key)
        if len(self._failures) > _MOST_REMEMBERED:
            self._failures.popitem(last=False)

    def forget(self, key: str) -> None:
        self._failures.pop(key, None)

    def _recall(self, key: str) -> tuple[int, float]:
        count, last = self._failures.get(key, (0, 0.0))
        return (count, last) if self._clock() - last < _SECONDS_TO_FORGET else (0, 0.0)


def _new_hash(password: str) -> str:
    if len(password) < _SHORTEST_PASSWORD:
        raise InputError("Password", "it is too short", f"Use at least {_SHORTEST_PASSWORD} characters")
    return _hash(password, secrets.token_hex(16), *_SCRYPT)


def _hash(password: str, salt: str, n: int, r: int, p: int) -> str:
    # Keyboards differ in how they compose a letter such as å.
    typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
    key = hashlib.scrypt(typed, salt=bytes.fromhex(salt), n=n, r=r, p=p, maxmem=256 * n * r, dklen=32)
    return f"scrypt${n}${r}${p}${salt}${key.hex()}"


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
