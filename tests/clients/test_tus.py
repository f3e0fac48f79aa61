"""`tuspy`, given only an upload URL. tus-js-client is tested with the TypeScript SDK, which has Node's tools."""

import asyncio
import io
import os

import httpx
import pytest
from tusclient.exceptions import TusCommunicationError
from tusclient.uploader import AsyncUploader, Uploader

CONTENT, CHUNK = os.urandom(1_000_000), 300_000


@pytest.fixture
def upload_id(tenant):
    return tenant.op("uploads.initiate", project_id=tenant.project_id)["id"]


def sign(tenant, upload_id):
    file = {"file_name": "survey.bin", "size": len(CONTENT), "modified_at": "2020-01-02T03:04:05Z"}
    return tenant.op("uploads.signed_url", upload_id=upload_id, resume=True, **file)


def uploader(signed, kind=Uploader):
    return kind(file_stream=io.BytesIO(CONTENT), url=signed["upload_url"], chunk_size=CHUNK)


def stored(tenant, upload_id):
    [item] = tenant.op("uploads.complete", upload_id=upload_id)["items"]
    [asset] = tenant.op("items.list_assets", item_id=item["id"])["items"]
    url, body = f"{tenant.url}/v1/op/items.asset.download", {"item_id": item["id"], "asset_id": asset["id"]}
    return httpx.post(url, json=body, headers={"X-API-Key": tenant.token}).content


def test_tuspy_uploads_with_asyncio(tenant, upload_id):
    asyncio.run(uploader(sign(tenant, upload_id), AsyncUploader).upload())
    assert stored(tenant, upload_id) == CONTENT


@pytest.mark.parametrize("new_url", [False, True])
def test_tuspy_resumes(tenant, upload_id, new_url):
    signed = sign(tenant, upload_id)
    uploader(signed).upload(stop_at=2 * CHUNK)
    second = uploader(sign(tenant, upload_id) if new_url else signed)
    assert second.offset == 2 * CHUNK
    second.upload()
    assert stored(tenant, upload_id) == CONTENT


def test_tuspy_recovers_from_a_wrong_offset(tenant, upload_id):
    signed = sign(tenant, upload_id)
    behind = uploader(signed)
    uploader(signed).upload_chunk()
    with pytest.raises(TusCommunicationError) as caught:
        behind.upload_chunk()
    assert caught.value.status_code == 409
    behind.retries, behind.retry_delay = 1, 0
    behind.upload()
    assert stored(tenant, upload_id) == CONTENT
