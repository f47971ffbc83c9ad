"""A loaded collection and its workers, for tests of the stages of a search."""

from contextlib import contextmanager

from pdd_cli.api.library_session import LibrarySession, Options


@contextmanager
def loaded(inputs, against=None, **options):
    with LibrarySession(Options(**options)) as session:
        yield session.load(session.open_against(inputs, against)), session.workers
