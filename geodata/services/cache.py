"""The per-user cache of what was fetched. Anything in it may be deleted at any time."""

import hashlib
import json
import os
import re
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from platformdirs import user_cache_dir

from ..files.atomic import draft_beside

DAY = 86_400
# Each shelf keeps so many bytes, and an entry for so many seconds after its last use.
SHELVES = {"answers": (100_000_000, 30 * DAY), "downloads": (3_000_000_000, 180 * DAY)}
IN_USE = 3600  # seconds after its last use in which a download may still be open elsewhere

Notes = dict[str, str]


class Cache:
    def __init__(self) -> None:
        folder = os.environ.get("AMADOI_CACHE") or user_cache_dir("amadoi", appauthor=False)
        self.folder = Path(folder) / "v1"

    def download_path(self, url: str) -> Path:
        """Named by a hash, so that no address can choose a path. Readers need the suffix."""
        name = re.sub(r"[^A-Za-z0-9._-]", "_", urlsplit(url).path.rpartition("/")[2])[-80:]
        return self.folder / "downloads" / f"{_hash(url)}-{name.rstrip('.')}"

    def recall(self, key: str) -> tuple[Notes, bytes]:
        """What `keep` was given, or nothing if that is absent or damaged."""
        path = self.folder / "answers" / _hash(key)
        with suppress(OSError, ValueError):
            digest, content = path.read_bytes().split(b"\n", 1)
            if digest.decode() == hashlib.sha256(content).hexdigest():
                notes, body = content.split(b"\n", 1)
                os.utime(path)
                return json.loads(notes), body
        return {}, b""

    def keep(self, key: str, notes: Notes, body: bytes = b"") -> None:
        """A cache that cannot be written costs requests, and is no reason to go without data."""
        path = self.folder / "answers" / _hash(key)
        content = json.dumps(notes).encode() + b"\n" + body
        draft = draft_beside(path)
        with suppress(OSError):  # not synced to disk: the digest reveals a torn file
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).hexdigest().encode() + b"\n" + content)
            draft.replace(path)

    def tidy(self) -> None:
        """Hold each shelf to its limits. What was used longest ago goes first."""
        for shelf, (room, life) in SHELVES.items():
            with suppress(OSError):  # absent, or being tidied by another process
                entries = [(path.stat(), path) for path in (self.folder / shelf).iterdir()]
                for stat, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
                    room -= max(stat.st_size, 4096)
                    age = time.time() - stat.st_mtime
                    if age > life or (room < 0 and (shelf == "answers" or age > IN_USE)):
                        path.unlink()


def _hash(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()[:24]
