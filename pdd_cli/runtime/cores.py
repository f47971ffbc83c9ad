"""How many cores this process may really use."""

import math
import os
from collections.abc import Iterator
from pathlib import Path


def _quotas(root: Path, membership: Path) -> Iterator[float]:
    """The CPU limits of this process's control groups and their parents, in cores."""
    try:
        groups = [line.split(":", 2) for line in membership.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, name in groups:
        own = Path(name.lstrip("/"))
        for folder in (own, *own.parents):
            try:
                if not controllers:
                    quota, period = (root / folder / "cpu.max").read_text().split()
                elif "cpu" in controllers.split(","):
                    quota, period = (
                        (root / "cpu" / folder / f"cpu.cfs_{x}_us").read_text() for x in ("quota", "period")
                    )
                else:
                    break
                yield int(quota) / int(period)
            except (OSError, ValueError):
                continue


def usable_cores(root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> int:
    """The affinity mask, as Slurm and `taskset` set it, capped by a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *(math.ceil(quota) for quota in _quotas(root, membership) if quota > 0)])
