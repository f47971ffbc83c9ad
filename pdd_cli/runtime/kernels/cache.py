"""Keeping compiled kernels on disk: a folder for each kind of machine, and a file for each kernel.

numba's own cache keeps an index beside numbered data files, so two processes that fill it at once can pair one's
index with the other's code. Here a file's name says all that its code depends on, and the file appears whole or not
at all. Two writers of one name write code that does the same, so either may win.
"""

import fcntl
import hashlib
import os
import platform
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import llvmlite
import llvmlite.binding
import numba
import numpy as np

# SSE4.2 and POPCNT, which every common x86-64 processor has had since 2011, and which NumPy's own wheels need.
PORTABLE_PROCESSOR = "x86-64-v2" if platform.machine() == "x86_64" else "generic"

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_CODE_MAKERS = ("building.py", "compiler.py", "machine_code.py")


@cache
def _toolchain() -> str:
    """All that compiled code depends on, apart from its source and the processor."""
    versions = (sys.implementation.cache_tag, sys.abiflags, numba.__version__, llvmlite.__version__, np.__version__)
    options = (bool(numba.config.BOUNDSCHECK), int(numba.config.OPT))
    makers = hashlib.sha256(b"".join(Path(__file__).with_name(name).read_bytes() for name in _CODE_MAKERS))
    return repr((llvmlite.binding.get_process_triple(), versions, options, makers.hexdigest()))


def _own_features() -> str:
    if numba.config.CPU_FEATURES is not None:
        return str(numba.config.CPU_FEATURES)
    with suppress(RuntimeError):  # LLVM cannot tell them on every system
        return f"{llvmlite.binding.get_host_cpu_features().flatten()} {numba.config.ENABLE_AVX}"
    return ""


@cache
def _machine_kind(portable: bool) -> str:
    if portable:
        processor, features = PORTABLE_PROCESSOR, ""
    else:
        processor, features = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name(), _own_features()
    return f"{processor}-{hashlib.sha256((_toolchain() + features).encode()).hexdigest()[:16]}"


def _roots() -> Iterator[Path]:
    """Where kernels may lie, the best first. Their code gets executed, so a temporary folder must be the user's own."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield Path(__file__).parent / "__pycache__" / "kernels"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if not user_cache.startswith("~"):
        yield Path(user_cache, "pdd")
    shared = Path(os.environ.get("TMPDIR") or "/tmp", f"pdd-kernels-{os.getuid()}")
    with suppress(OSError):
        shared.mkdir(0o700, exist_ok=True)
        status = shared.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            yield shared


def _can_write(place: Path) -> bool:
    try:
        place.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=place).close()
    except OSError:
        return False
    return True


@cache
def _places(portable: bool) -> tuple[list[Path], Path | None]:
    """The folders to look in, up to the first that can be written, and that one."""
    seen = []
    for root in _roots():
        seen.append(root / _machine_kind(portable))
        if _can_write(seen[-1]):
            return seen, seen[-1]
    return seen, None


def folder(portable: bool = False) -> Path | None:
    """Where new kernels are kept, if anywhere."""
    return _places(portable)[1]


def own_folders() -> list[Path]:
    return _places(False)[0]


def portable_folders() -> list[Path]:
    """Those of the install count even if NUMBA_CACHE_DIR names another folder: an image is built with them."""
    install = Path(__file__).parent / "__pycache__" / "kernels"
    roots = dict.fromkeys([*(place.parent for place in own_folders()), install])
    return [root / _machine_kind(True) for root in roots]


def read(path: Path) -> bytes | None:
    """A saved kernel, unless it is missing or damaged."""
    try:
        saved = path.read_bytes()
    except OSError:
        return None
    checksum, content = saved[:_CHECKSUM_BYTES], saved[_CHECKSUM_BYTES:]
    return content if checksum == hashlib.sha256(content).digest() else None


def write(path: Path, content: bytes) -> None:
    """A full disk costs only the time to compile again."""
    draft = path.with_name(f"{path.name}.{os.urandom(8).hex()}")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def claim(name: str, wait: bool = True) -> Iterator[bool]:
    """Keep other processes from compiling the same kernel. Gives False if one of them has it and `wait` is off.

    Each kernel locks a byte of one file. The lock ends with its process, and a file system without locks only
    costs double work.
    """
    with ExitStack() as stack:
        is_ours = True
        try:
            if place := folder():
                file = stack.enter_context(open(place / ".lock", "ab"))
                fcntl.lockf(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB), 1, zlib.crc32(name.encode()) >> 1)
        except BlockingIOError:
            is_ours = False
        except OSError:
            pass
        yield is_ours
