"""Against the real server that `sdks/check.sh` starts."""

import os

import pytest

from postern import ProblemError

PASSWORD = "correct horse"


@pytest.fixture
def owner(connect):
    return connect(api_key=os.environ["SDK_TEST_TOKEN"], base_url=os.environ["SDK_TEST_URL"])


@pytest.fixture
def recipient(connect):
    return connect(base_url=os.environ["SDK_TEST_URL"])


def share(owner, item, **options):
    link = {"target_type": "item", "target_id": item["id"], "password": PASSWORD, "expires_in_days": 1}
    return owner.op("share.link.create", link | options)


def test_a_link_serves_tiles_until_it_is_revoked(owner, recipient):
    item = owner.upload(os.environ["SDK_TEST_PROJECT"], os.environ["SDK_TEST_RASTER"])
    link = share(owner, item)
    secret = {"token": link["token"], "password": PASSWORD}
    assert recipient.op("share.link.validate", secret)["target"]["id"] == item["id"]
    assert recipient.op("share.tilejson", secret)["tilejson"] == "3.0.0"
    assert recipient.op("share.tile.render", secret | {"z": 0, "x": 0, "y": 0}).startswith(b"\x89PNG")

    assert owner.op("share.link.revoke", {"link_id": link["id"]})["ok"]
    with pytest.raises(ProblemError) as caught:
        recipient.op("share.link.validate", secret)
    assert (caught.value.status, caught.value.detail) == (401, "Invalid or expired share link")


def test_an_uploaded_json_file_downloads_as_its_bytes(owner, recipient, tmp_path):
    path, sent = tmp_path / "Übersicht.json", []
    path.write_text(str(list(range(100_000))))
    item = owner.upload(os.environ["SDK_TEST_PROJECT"], path, progress=sent.append)
    assert item["name"] == path.name
    assert len(sent) > 1 and sent[-1] == path.stat().st_size
    link = share(owner, item, permission="download")
    assert recipient.op("share.download", {"token": link["token"], "password": PASSWORD}) == path.read_bytes()


def test_a_422_names_the_field(owner):
    with pytest.raises(ProblemError, match="max_view") as caught:
        share(owner, {"id": "any"}, max_view=1)
    assert (caught.value.status, caught.value.detail[0]["loc"]) == (422, ["body", "max_view"])


def test_a_chosen_idempotency_key_does_the_work_once(owner, tmp_path):
    body = {"project_id": os.environ["SDK_TEST_PROJECT"], "name": tmp_path.name}
    first, second = (owner.op("collections.create", body, idempotency_key=tmp_path.name) for _ in range(2))
    assert first["id"] == second["id"]
