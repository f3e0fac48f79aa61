"""Downloads from the real server, through a proxy that misbehaves."""

import asyncio
import io
import os
import zipfile

import pytest

from postern import AsyncClient, Client, ProblemError, TransportError
from proxy import cut_answer

PROJECT, PASSWORD = os.environ["SDK_TEST_PROJECT"], "correct horse"


@pytest.fixture
def owner():
    with Client(os.environ["SDK_TEST_TOKEN"], os.environ["SDK_TEST_URL"]) as owner:
        yield owner


@pytest.fixture
def secret(owner, file):
    return share(owner, "item", owner.upload(PROJECT, file))


@pytest.fixture
def saved(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out" / "saved"


def share(owner, kind, target):
    link = {"target_type": kind, "target_id": target["id"], "permission": "download", "expires_in_days": 1}
    return {"token": owner.op("share.link.create", link | {"password": PASSWORD})["token"], "password": PASSWORD}


def test_a_download_replaces_a_file_and_keeps_it_private(client, secret, file, saved):
    saved.touch(0o600)
    received = []
    assert client.download("share.download", secret, saved, progress=received.append) == received[-1] == 3_000_000
    assert saved.read_bytes() == file.read_bytes() and len(received) > 1
    assert list(saved.parent.iterdir()) == [saved] and saved.stat().st_mode & 0o777 == 0o600


def test_a_folder_is_streamed_as_a_zip(owner, proxy, file):
    folder = owner.op("collections.create", {"project_id": PROJECT, "name": "folder"})
    owner.upload(PROJECT, file, collection_id=folder["id"])
    secret = share(owner, "collection", folder)

    async def read():
        async with AsyncClient(base_url=proxy.url) as client, client.stream("share.download", secret) as pieces:
            return [piece async for piece in pieces]

    with Client(base_url=proxy.url) as client, client.stream("share.download", secret) as pieces:
        both = [list(pieces), asyncio.run(read())]
    for pieces in both:
        archive = zipfile.ZipFile(io.BytesIO(b"".join(pieces)))
        assert len(pieces) > 1 and archive.read(archive.namelist()[-1]) == file.read_bytes()


@pytest.mark.parametrize(("keep_length", "message"), [(True, "broke off after 1500000"), (False, "no length")])
def test_a_short_body_is_an_error_and_leaves_the_old_file(client, proxy, secret, saved, keep_length, message):
    saved.write_text("old")
    proxy.script("share.download", cut_answer(keep_length=keep_length))
    with pytest.raises(TransportError, match=message):
        client.download("share.download", secret, saved)
    assert list(saved.parent.iterdir()) == [saved] and saved.read_text() == "old"


def test_a_refusal_is_not_saved(client, secret, saved):
    with pytest.raises(ProblemError, match="invalid_share_link"):
        client.download("share.download", secret | {"password": "not right"}, saved)
    assert list(saved.parent.iterdir()) == []


def test_a_bad_path_spends_no_download(client, proxy, secret, saved):
    for path in (saved / "absent", saved.parent):
        with pytest.raises(OSError):
            client.download("share.download", secret, path)
    assert proxy.seen == []
