"""`--memory`: how much this process may use, and how a search divides it."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pdd_cli.errors import ArgumentError

MEGABYTE = 10**6

# Measured as resident memory, with shared pages counted in each process.
_MAIN_PROCESS = 280 * MEGABYTE  # the libraries, the kernels and the buffers of scratch files
_READER_PROCESS = 130 * MEGABYTE
_PER_ENTRY = 80  # its composition, rank, group and other numbers that a search keeps at hand
_LEAST_TASK = 16 * MEGABYTE
_LARGEST_TASK = 128 * MEGABYTE  # larger tasks are no quicker
_AMPLE_PER_JOB = 1000 * MEGABYTE


def _container_limits(root: Path, membership: Path) -> list[int]:
    """The limits of this process's control groups and their parents."""
    limits = []
    with suppress(OSError):
        for line in membership.read_text().splitlines():
            own = Path(line.split(":", 2)[-1].lstrip("/"))
            for folder in (own, *own.parents):
                for path in (root / folder / "memory.max", root / "memory" / folder / "memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):
                        limits.append(int(path.read_text()))
    return limits


def allowed_memory(root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> int:
    """The machine's memory in bytes, capped by a container's or a batch job's limit."""
    return min([os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *_container_limits(root, membership)])


def _megabytes(size: int) -> str:
    return f"{-(-size // MEGABYTE)}M"


@dataclass(frozen=True)
class Budget:
    total: int  # bytes, over all processes
    jobs: int
    is_strict: bool  # the user has set it, so work that cannot keep to it is refused

    @property
    def is_tight(self) -> bool:
        return self.is_strict or self.total < self.jobs * _AMPLE_PER_JOB

    def _fixed(self, entries: int) -> int:
        return _MAIN_PROCESS + _PER_ENTRY * entries

    def require_room_for(self, entries: int) -> None:
        needed = self._fixed(entries) + self.jobs * _LEAST_TASK
        if self.is_strict and needed > self.total:
            raise ArgumentError(
                f"--memory {_megabytes(self.total)} is too little for {entries:,} structures; "
                f"they need at least {_megabytes(needed)}"
            )

    def spare_bytes(self, entries: int) -> int:
        """What a cache may hold while the tasks run."""
        return max(0, self.total - self._fixed(entries) - self.jobs * self.task_bytes(entries)) // 2

    def task_bytes(self, entries: int) -> int:
        """What one task may hold. As much again is left for the results that wait between the stages."""
        share = (self.total - self._fixed(entries)) // (2 * self.jobs)
        return max(_LEAST_TASK, min(_LARGEST_TASK, share))


def make_budget(memory: int | None, jobs: int) -> Budget:
    """By default three quarters of what is allowed. A small budget runs fewer jobs."""
    total = allowed_memory() * 3 // 4 if memory is None else memory
    per_job = _READER_PROCESS + _LEAST_TASK
    fitting_jobs = (total - _MAIN_PROCESS) // per_job
    if memory is not None and fitting_jobs < 1:
        least = _megabytes(_MAIN_PROCESS + per_job)
        raise ArgumentError(f"--memory {_megabytes(memory)} is too little; any run needs at least {least}")
    return Budget(total, max(1, min(jobs, fitting_jobs)), is_strict=memory is not None)
