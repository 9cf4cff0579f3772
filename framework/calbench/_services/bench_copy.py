"""One bench's copy of the data that a lab keeps in PostgreSQL.

An edit by hand must reach the other benches, and an old copy of a file must not. So each TOML file
begins with a stamp, a comment that names the revision that it came from. The stamp goes wherever
the file is copied, and only what differs from that revision counts as an edit. A file that cannot
be told from an old copy is set aside, and the lab's own takes its place.
"""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from calbench._lab.decoding import decode
from calbench._lab.lab_data import (
    SETTINGS,
    FieldChange,
    Fields,
    compare,
    find_model_problems,
    find_prefix,
    mean_the_same,
    read_fields,
)
from calbench._lab.lab_files import encode_text, is_lab_data, list_digests, read_file
from calbench._lab.toml_writing import edit_toml
from calbench._store.audit_log import digest_of
from calbench._store.lab_files import StoredFiles, Version
from calbench._text import CalbenchError

SET_ASIDE = "set-aside"
_STATE = ".calbench-bench.json"
_STAMP = re.compile(r"(?m)^# calbench (\d+-[0-9a-f]{8})\b.*\n?")
_STAMP_LINE = "# calbench {}: keep this line when you edit the file. 修改本文件时请保留此行。\n"


@lru_cache(maxsize=64)
def to_stored(name: str, content: bytes | None) -> bytes | None:
    """A file as the database keeps it: no stamp, and of lab.toml only the identity and policy."""
    if content is None or find_prefix(name) is None:
        return content
    if name == SETTINGS:
        return edit_toml("", dict(sorted(read_fields(name, content).items()))).encode()
    return _read_text(name, content).encode()


def is_readable(name: str, content: bytes | None) -> bool:
    """Whether every bench could read this file."""
    return content is None or find_prefix(name) is None or _is_valid_toml(name, content)


@lru_cache(maxsize=64)
def _is_valid_toml(name: str, content: bytes) -> bool:
    try:
        fields = read_fields(name, content)
    except CalbenchError:
        return False
    return not any(find_model_problems(fields)) and (name != SETTINGS or ("lab", "name") in fields)


class BenchCopy:
    """The folder beside the stored files, with what the bench remembers of their last meeting."""

    def __init__(self, root: Path, stored: StoredFiles) -> None:
        self._root, self._stored = root, stored
        self._here, state = list_digests(root), _read_state(root, stored.identity)
        self._joined = bool(state)
        # By name: the revision of the file that the bench last took, and its digest here.
        self._taken: dict[str, list[object]] = state.get("files", {})
        self._addresses: dict[str, str] = state["addresses"] if state else self._read_addresses()
        self._stale: set[str] = set()
        self._unreadable: set[str] = set()

    def is_current(self) -> bool:
        names = {*self._here, *self._stored.list_digests()}
        return all(self._taken.get(name) == self._describe(name, self._here) for name in names)

    def take_hand_edits(self) -> tuple[dict[str, bytes | None], list[FieldChange]]:
        """The new content of each file that was edited by hand, and the fields that changed."""
        touched = [n for n, now in self._here.items() if self._taken.get(n, [0, ""])[1] != now]
        edits = {name: edit for name in touched if (edit := self._judge(name)) is not None}
        if self._stale:  # an old folder was copied in, and its other files are as old
            self._stale |= {name for name in edits if not self._find_base(name)}
        edits = {name: edit for name, edit in edits.items() if name not in self._stale}
        if self._repeats_a_standard(edits):
            self._unreadable |= {name for name in edits if find_prefix(name) == ("standards",)}
        files: dict[str, bytes | None] = {n: edits[n] for n in edits if n not in self._unreadable}
        old = {k: v for name in files for k, v in read_fields(name, self._localise(name)).items()}
        new = {k: v for name in files for k, v in read_fields(name, files[name]).items()}
        self._keep_addresses(changes := compare(old, new))
        return files, changes

    def take_saved(self, names: Collection[str], changes: Iterable[FieldChange]) -> None:
        """These files have just been saved here. Any other that differs is waiting to be mended."""
        self._unreadable = set(self._here) - set(names)
        self._keep_addresses(changes)

    def is_behind(self, name: str) -> bool:
        """Whether the lab's file has changed since this bench last took it."""
        latest = self._find_latest(name)
        return bool(latest.digest) and self._taken.get(name, [0])[0] != latest.revision

    def _keep_addresses(self, changes: Iterable[FieldChange]) -> None:
        for change in changes:
            if change.keys[0] == "standards" and change.keys[2:] == ("address",):
                self._addresses[change.keys[1]] = change.new or "manual"

    def check_out(self) -> dict[str, bytes | None]:
        """What to write into the folder, so that it has the lab's present data."""
        files: dict[str, bytes | None] = {}
        aside = f"{SET_ASIDE}/{self._stored.clock():%Y%m%d-%H%M%S-%f}"
        names = {*self._here, *filter(is_lab_data, self._stored.list_digests())} - self._unreadable
        for name in sorted(names):
            if name in self._stale:
                files[f"{aside}/{name}"] = read_file(self._root, name)
            if self._taken.get(name) != self._describe(name, self._here):
                files[name] = self._render(name)
        here = self._here | {name: digest_of(new) for name, new in files.items() if new is not None}
        taken = {n: self._taken[n] for n in self._unreadable if n in self._taken}
        taken |= {n: self._describe(n, here) for n in names if files.get(n, b"") is not None}
        state = {"lab": self._stored.identity, "files": taken, "addresses": self._addresses}
        return files | {_STATE: json.dumps(state, indent=1).encode()}

    def _describe(self, name: str, digests: dict[str, str]) -> list[object]:
        return [self._find_latest(name).revision, digests.get(name)]

    def _find_latest(self, name: str) -> Version:
        return self._stored.versions.get(name, [Version(0, None)])[-1]

    def _judge(self, name: str) -> bytes | None:
        """The file's new content, if it holds an edit. Notes one that is stale or unreadable."""
        content = read_file(self._root, name)
        if not is_readable(name, content):
            if name != SETTINGS or self._has_identity():
                (self._unreadable if self._joined else self._stale).add(name)
            return None
        if (mine := to_stored(name, content)) == self._localise(name):
            return None
        edit = (
            self._merge(name, mine) if find_prefix(name) is not None else self._accept(name, mine)
        )
        if edit is None:
            self._stale.add(name)
        return None if edit == self._localise(name) else edit

    def _has_identity(self) -> bool:
        """A new bench's lab.toml has only the database."""
        with suppress(CalbenchError):
            return bool(read_fields(SETTINGS, read_file(self._root, SETTINGS)))
        return True

    def _accept(self, name: str, mine: bytes | None) -> bytes | None:
        """A file with no stamp is an edit if it is new to the lab, and the bench was up to date."""
        known = [version.digest for version in self._stored.versions.get(name, [])]
        is_new = digest_of(mine or b"") not in known
        return mine if is_new and self._joined and not self.is_behind(name) else None

    def _merge(self, name: str, mine: bytes | None) -> bytes | None:
        """The lab's file with this bench's edits; None if the bench's is stale, or they clash."""
        base, latest = self._find_base(name), self._find_latest(name)
        if base is None:
            return None if latest.digest else self._accept(name, mine)
        if base == latest:
            return mine
        fields = read_fields(name, mine)
        since = [each for each in self._stored.versions[name] if each.revision >= base.revision]
        past = [read_fields(name, self._localise(name, version)) for version in since]
        if not latest.digest or any(_agree(fields, each) for each in past[:-1]):
            return None
        edits, theirs = compare(past[0], fields), past[-1]
        edits = [e for e in edits if not mean_the_same(e.keys, theirs.get(e.keys), e.new)]
        if any(not mean_the_same(e.keys, theirs.get(e.keys), e.old) for e in edits):
            return None
        merged = _apply(name, _read_text(name, self._localise(name)), edits).encode()
        return merged if is_readable(name, merged) else None

    def _find_base(self, name: str) -> Version | None:
        """The version that the file's stamp names."""
        if find_prefix(name) is None:
            return None
        found = _STAMP.search(decode(name, read_file(self._root, name) or b""))
        versions = self._stored.versions.get(name, [])
        return next((each for each in versions if found and _spell(each) == found[1]), None)

    def _repeats_a_standard(self, edits: dict[str, bytes]) -> bool:
        names = [n for n in {*self._stored.versions, *edits} if find_prefix(n) == ("standards",)]
        files = (read_fields(name, edits.get(name, self._localise(name))) for name in names)
        ids = Counter(id for fields in files for id in {keys[1] for keys in fields})
        return any(count > 1 for count in ids.values())

    def _localise(self, name: str, version: Version | None = None) -> bytes | None:
        """A stored file with this bench's addresses. An instrument that has none here is manual."""
        content = self._stored.read((version or self._find_latest(name)).digest)
        if content is None or find_prefix(name) != ("standards",):
            return content
        fields = read_fields(name, content)
        own = {(*keys[:2], "address"): self._addresses.get(keys[1], "manual") for keys in fields}
        return _apply(name, content.decode(), compare(fields, fields | own)).encode()

    def _render(self, name: str) -> bytes | None:
        """The lab's present file, as this bench keeps it."""
        content = self._localise(name)
        if content is None or find_prefix(name) is None:
            return content
        text = content.decode()
        if name == SETTINGS:  # its other keys and its comments are the bench's own
            own = read_file(self._root, name)
            old, new = read_fields(name, own), read_fields(name, content)
            changed = {keys: new.get(keys) for keys in old | new if old.get(keys) != new.get(keys)}
            text = edit_toml(_read_text(name, own), changed)
        return encode_text(_STAMP_LINE.format(_spell(self._find_latest(name))) + text)

    def _read_addresses(self) -> dict[str, str]:
        fields: Fields = {}
        for name in (name for name in self._here if find_prefix(name) == ("standards",)):
            with suppress(CalbenchError):
                fields |= read_fields(name, read_file(self._root, name))
        return {keys[1]: str(value) for keys, value in fields.items() if keys[2:] == ("address",)}


def _read_state(root: Path, identity: str) -> dict[str, Any]:
    """What the bench remembers of this lab; nothing, if it has not met it."""
    with suppress(ValueError, KeyError, TypeError):
        state = json.loads(read_file(root, _STATE) or b"")
        if state["lab"] == identity:
            return {"files": dict(state["files"]), "addresses": dict(state["addresses"])}
    return {}


def _read_text(name: str, content: bytes | None) -> str:
    return _STAMP.sub("", decode(name, content or b""))


def _apply(name: str, text: str, changes: Iterable[FieldChange]) -> str:
    start = len(find_prefix(name) or ())
    return edit_toml(text, {change.keys[start:]: change.new for change in changes})


def _agree(one: Fields, other: Fields) -> bool:
    """Whether two files say the same, apart from addresses: a copy may be another bench's."""
    return all(change.keys[2:] == ("address",) for change in compare(one, other))


def _spell(version: Version) -> str:
    return f"{version.revision}-{(version.digest or '')[:8]}"
