"""The memory and cores that this process may use: the machine's, less what limits it.

Limits come from `ulimit`, from affinity, and from the cgroups, of either version, that containers,
systemd and batch schedulers set up. A limit on any group above the process's own counts too.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_PROC = Path("/proc")
#: For each version of cgroups: the files of the limit and the use, and a prefix in `memory.stat`.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)
#: Version 1 says that there is no limit with a number above this.
_UNLIMITED = 1 << 62


def usable_cores() -> int:
    """How many threads can run at once. A quota of 1.5 cores counts as 2."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    for group in _groups(_PROC, "cpu"):
        quota = _text(group / "cpu.max").split() or [
            _text(group / f"cpu.cfs_{name}_us") for name in ("quota", "period")
        ]
        with suppress(ValueError, ZeroDivisionError):
            allowed, period = map(int, quota)
            if allowed > 0:
                cores = min(cores, math.ceil(allowed / period))
    return cores


def total_memory() -> int | None:
    """The most bytes that this process could ever hold, or None if the system does not say."""
    return min((limit for limit, _ in _memory_limits()), default=None)


def available_memory() -> int | None:
    """The bytes that this process can still get, or None if the system does not say."""
    return min((max(limit - used, 0) for limit, used in _memory_limits()), default=None)


def _memory_limits() -> Iterator[tuple[int, int]]:
    """Each limit, and how much of it is taken."""
    with suppress(AttributeError, ValueError, OSError):
        machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        free = _figure(_text(_PROC / "meminfo"), "MemAvailable") * 1024
        yield machine, (machine - free if free else 0)
    with suppress(ImportError):  # Windows has none.
        import resource

        for kind, use in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if 0 <= (limit := resource.getrlimit(kind)[0]) < _UNLIMITED:
                yield limit, _figure(_text(_PROC / "self/status"), use) * 1024
    for group in _groups(_PROC, "memory"):
        for limit_file, use_file, prefix in _MEMORY_FILES:
            if (most := _text(group / limit_file)).isdigit() and int(most) < _UNLIMITED:
                # The use includes cached files, which the system drops when it needs the room.
                stat = _text(group / "memory.stat")
                cached = sum(_figure(stat, f"{prefix}{age}_file") for age in ("active", "inactive"))
                yield int(most), max(int(_text(group / use_file) or 0) - cached, 0)


@cache
def _groups(proc: Path, controller: str) -> list[Path]:
    """The folders of this process's cgroups for one controller, and of those above them."""
    own = {}
    for names, path in re.findall(r"(?m)^\d+:([^:]*):(.*)$", _text(proc / "self/cgroup")):
        if not names or controller in names.split(","):
            own["cgroup" if names else "cgroup2"] = Path(path)
    folders = []
    mounts = r"(?m)^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$"
    for root, point, kind, options in re.findall(mounts, _text(proc / "self/mountinfo")):
        if kind in own and (kind == "cgroup2" or controller in options.split(",")):
            # A container may have only its own group mounted, under any name.
            root = _unescaped(root)
            below = own[kind].relative_to(root) if own[kind].is_relative_to(root) else Path()
            folders += [Path(_unescaped(point), group) for group in (below, *below.parents)]
    return folders


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _figure(text: str, name: str) -> int:
    found = re.search(rf"(?m)^{name}:?\s+(\d+)", text)
    return int(found[1]) if found else 0


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes()).strip()
    except OSError:
        return ""
