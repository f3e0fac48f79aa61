"""Uploads to the real server, through a proxy that misbehaves."""

import os
import traceback

import pytest

from postern import FileChangedError, PosternError, ProblemError, TransportError
from proxy import cut_after, hang_up, lose_answer, refuse, stall

PROJECT, TOKEN = os.environ["SDK_TEST_PROJECT"], os.environ["SDK_TEST_TOKEN"]
CHUNK = 1_000_000


def asset_of(client, item):
    [asset] = client.op("items.list_assets", {"item_id": item["id"]})["items"]
    return asset


def assert_stored(client, item, file):
    stored = client.op("items.asset.download", {"item_id": item["id"], "asset_id": asset_of(client, item)["id"]})
    assert stored == file.read_bytes()


def offsets(proxy):
    return [request.offset for request in proxy.named("PATCH")]


def interrupt(client, proxy, file, arrived=CHUNK):
    """Return the error of an upload that gave up."""
    proxy.script("PATCH", cut_after(arrived))
    with pytest.raises(TransportError) as caught:
        client.upload(PROJECT, file, retry_for=0)
    return caught.value


def test_chunks_go_to_the_base_url_without_the_key(client, proxy, file):
    sent, processed = [], []
    item = client.upload(PROJECT, file, chunk_size=CHUNK, progress=sent.append, processing=processed.append)
    assert offsets(proxy) == [0, CHUNK, 2 * CHUNK]
    assert all("Authorization" not in request.headers for request in proxy.named("PATCH"))
    assert sent == sorted(sent) and (sent[0], sent[-1], processed[-1]) == (0, 3 * CHUNK, 1)
    assert_stored(client, item, file)


def test_the_date_is_kept(client, file):
    os.utime(file, (0, 1_000_000_000))
    assert asset_of(client, client.upload(PROJECT, file))["modified_at"].startswith("2001-09-09T01:46:40")


def test_an_empty_file_needs_no_chunk(client, proxy, file):
    file.write_bytes(b"")
    assert_stored(client, client.upload(PROJECT, file), file)
    assert offsets(proxy) == []


def test_a_cut_goes_on_from_what_arrived(client, proxy, file):
    proxy.script("PATCH", cut_after(CHUNK))
    assert_stored(client, client.upload(PROJECT, file), file)
    assert offsets(proxy) == [0, CHUNK]


def test_a_chunk_whose_answer_is_lost_is_not_sent_again(client, proxy, file):
    proxy.script("PATCH", lose_answer)
    assert_stored(client, client.upload(PROJECT, file), file)
    assert offsets(proxy) == [0]


def test_a_wrong_offset_is_put_right(client, proxy, file):
    def send_twice(request):
        body = request.rfile.read(request.length)
        request.ask(body[:1000])
        request.headers.replace_header("Content-Length", "1000")
        request.length = 1000
        request.answer(*request.ask(body[:1000]))

    proxy.script("PATCH", send_twice)
    assert_stored(client, client.upload(PROJECT, file), file)
    assert offsets(proxy) == [0, 1000]


@pytest.mark.parametrize("refusal", [refuse(413), hang_up], ids=["413", "broken"])
def test_chunks_are_halved_to_fit_a_proxy(client, proxy, file, refusal):
    proxy.rule = lambda request: refusal if request.length > CHUNK else None
    assert_stored(client, client.upload(PROJECT, file), file)
    assert [request.length for request in proxy.named("PATCH")] == [3_000_000, 1_500_000] + [750_000] * 4


def test_chunks_grow_again_after_a_chance_break(client, proxy, file):
    proxy.script("PATCH", hang_up)
    client.upload(PROJECT, file, chunk_size=200_000)
    assert [request.length for request in proxy.named("PATCH")][:10] == [200_000] + [100_000] * 8 + [200_000]


def test_a_proxy_that_takes_nothing_is_named(client, proxy, file):
    proxy.rule = lambda request: refuse(413) if request.name == "PATCH" else None
    with pytest.raises(ProblemError, match="A proxy") as caught:
        client.upload(PROJECT, file)
    assert caught.value.upload_id is None and proxy.seen[-1].name == "uploads.fail"


def test_an_outage_is_waited_out_beyond_max_retries(connect, proxy, file):
    outage = {3: hang_up, 4: refuse(502), 5: hang_up}
    proxy.rule = lambda _: outage.get(len(proxy.seen))
    client = connect(api_key=TOKEN, base_url=proxy.url, max_retries=1)
    assert_stored(client, client.upload(PROJECT, file), file)
    assert [request.name for request in proxy.seen[2:7]] == ["PATCH", "HEAD", "HEAD", "HEAD", "PATCH"]


def test_patience_is_counted_from_the_last_progress(client, proxy, file):
    # Any one wait uses all of it.
    proxy.script("PATCH", *[cut_after(500_000)] * 4)
    assert_stored(client, client.upload(PROJECT, file, retry_for=0.01), file)


def test_a_stalled_connection_is_noticed(connect, client, proxy, file):
    proxy.script("PATCH", stall)
    assert_stored(client, connect(api_key=TOKEN, base_url=proxy.url, timeout=0.5).upload(PROJECT, file), file)


def test_another_client_sends_only_what_is_missing(connect, client, proxy, file):
    error = interrupt(client, proxy, file)
    assert proxy.named("PATCH")[0].path.rpartition("/")[2] not in "".join(traceback.format_exception(error))
    proxy.seen.clear()
    item = connect(api_key=TOKEN, base_url=proxy.url).upload(PROJECT, file, upload_id=error.upload_id)
    assert offsets(proxy) == [CHUNK]
    assert_stored(client, item, file)


@pytest.mark.parametrize("arrived", [CHUNK, 3 * CHUNK])
def test_resuming_a_file_that_has_changed_sends_it_anew(client, proxy, file, arrived):
    error = interrupt(client, proxy, file, arrived)
    file.write_bytes(os.urandom(3 * CHUNK))
    os.utime(file, (0, 1_000_000_000))
    assert_stored(client, client.upload(PROJECT, file, upload_id=error.upload_id), file)


def test_resuming_after_all_was_sent_gives_the_item(client, proxy, file):
    proxy.script("uploads.complete", lose_answer)
    with pytest.raises(TransportError) as caught:
        client.upload(PROJECT, file, retry_for=0)
    assert_stored(client, client.upload(PROJECT, file, upload_id=caught.value.upload_id), file)
    assert offsets(proxy) == [0]


def test_an_upload_that_was_ended_meanwhile_says_so(connect, client, file):
    upload = {"upload_id": client.op("uploads.initiate", {"project_id": PROJECT})["id"]}
    client.op("uploads.fail", upload | {"error_message": "not wanted"})
    with pytest.raises(ProblemError, match="not wanted") as caught:
        client.upload(PROJECT, file, **upload)
    assert caught.value.upload_id is None


def test_a_file_that_changes_fails_and_leaves_nothing(client, proxy, file):
    with pytest.raises(FileChangedError, match=file.name) as caught:
        client.upload(PROJECT, file, progress=lambda sent: sent > CHUNK and os.utime(file, (0, 0)))
    assert caught.value.upload_id is None and proxy.seen[-1].name == "uploads.fail"


def test_an_interrupt_leaves_nothing(client, proxy, file):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        client.upload(PROJECT, file, progress=interrupt)
    assert proxy.seen[-1].name == "uploads.fail"


def test_a_pipe_is_not_taken_for_an_empty_file(client):
    reader, writer = os.pipe()
    with open(reader), open(writer, "w"), pytest.raises(PosternError, match="not known"):
        client.upload(PROJECT, f"/dev/fd/{reader}")


def test_a_key_that_may_only_write_follows_the_processing(connect, client, proxy):
    key = client.op("api_keys.create", {"name": "uploader", "permissions": ["uploads:write"]})
    client.op("projects.add_member", {"project_id": PROJECT, "user_id": key["id"]})
    item = connect(api_key=key["key"], base_url=proxy.url).upload(PROJECT, os.environ["SDK_TEST_RASTER"])
    assert item["bbox"]
