"""Holds the checkout to what each commit in releases.txt promised. It needs git's history, and a built binary:

POSTERN_BIN=target/debug/postern cargo xtask with-postgres python -m pytest tests/compat
"""

import os
from pathlib import Path

import pytest

from endpoint import Endpoint
from history import released_commits
from relay import Relay
from release import Release
from server import Store


@pytest.fixture(scope="session", params=released_commits())
def release(request):
    return Release(request.param)


@pytest.fixture(scope="session")
def new_binary():
    return Path(os.environ["POSTERN_BIN"]).resolve(strict=True)


@pytest.fixture
def relay():
    with Relay() as relay:
        yield relay


@pytest.fixture
def endpoint():
    with Endpoint() as endpoint:
        yield endpoint


@pytest.fixture
def new_server(new_binary, relay, tmp_path):
    store = Store(tmp_path / "new", relay)
    with store.served_by(new_binary, store.init(new_binary)) as server:
        yield server


@pytest.fixture
def released_server(release, relay, tmp_path):
    store = Store(tmp_path / "released", relay)
    with store.served_by(release.binary, store.init(release.binary)) as server:
        yield server
