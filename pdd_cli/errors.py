"""The one family of errors. Each message is a single line that names the thing at fault and the cause."""


class PddError(Exception):
    """The base of every error that this package raises on purpose."""


class ArgumentError(PddError, ValueError):
    """An argument or option has a value that cannot be used."""


class InputError(PddError):
    """An input is missing, or holds nothing readable."""


class StoreError(PddError):
    """A store is missing, damaged, busy, too new, or was made with other settings."""


class ReconstructionError(PddError):
    """A PDD does not determine a point set: it is not generic, or its k is too small."""


class Unreadable(PddError):
    """One structure cannot be read. It becomes a skip, and the run goes on."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(reason, message)
        self.reason = reason
        self.message = message

    def __str__(self) -> str:
        return self.message


def cause(error: BaseException) -> str:
    """An exception as a phrase, without an errno or a repeated path."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(text.split())
