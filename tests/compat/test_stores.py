"""A store that a release left in the middle of its work opens whole."""

import os
import uuid
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio

import deliveries
from breaks import TARGET_DELETED, upgraded
from history import run
from server import PASSWORD, Store, eventually, geotiff, opening

REPORT = b"The report."
ONCE = {"Idempotency-Key": "once"}

# A PNG tile has no place on Earth.
pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


def test_no_released_migration_or_fixture_was_edited(release):
    kept = ["migrations", "tests/fixtures/store-*"]
    assert run("git", "ls-tree", "-r", release.commit, "migrations")
    assert run("git", "diff", "--name-status", "--no-renames", "--diff-filter=a", release.commit, "--", *kept) == ""


def new_postgres_database():
    server, name = os.environ["POSTERN_TEST_POSTGRES"], f"compat_{uuid.uuid4().hex}"
    run("psql", "-qX", "-c", f"CREATE DATABASE {name}", server)
    return f"{server.rpartition('/')[0]}/{name}"


@pytest.mark.parametrize("way", ["sqlite", "postgres", "backup"])
def test_a_store_with_work_in_flight_opens_whole(release, new_binary, relay, endpoint, tmp_path, way):
    settings = {"POSTERN_DATABASE_URL": new_postgres_database()} if way == "postgres" else {}
    store = Store(tmp_path / "store", relay, **settings)
    first = store.init(release.binary)
    with store.served_by(release.binary, first) as server:
        delivered = deliveries.fill(server, endpoint) if release.offers("share.browse") else None
        made = fill(server)
        colours = draw(server, made)
        records = read_records(server, made)
        unfinished = leave_unfinished(server, relay, made)
    if way == "backup":
        store.run(release.binary, "backup", tmp_path / "backup")
        store = Store(tmp_path / "restored", relay)
        store.run(new_binary, "restore", tmp_path / "backup")

    with store.served_by(new_binary, first) as server:
        for question, answer in read_records(server, made).items():
            assert_holds(answer, upgraded(records[question]), question)
        assert draw(server, made) == pytest.approx(colours, abs=4)
        if delivered:
            deliveries.check(server, endpoint, delivered)
        check_access(server, relay, made)
        check_finished(server, relay, unfinished)


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_stored_images_are_read_again_by_todays_rules(release, new_binary, relay, tmp_path, database):
    settings = {"POSTERN_DATABASE_URL": new_postgres_database()} if database == "postgres" else {}
    store = Store(tmp_path / "store", relay, **settings)
    first = store.init(release.binary)
    heights = np.full((64, 64), -9999, "float32")
    heights[16:], heights[40:] = 300, 310
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 64, 64, 1, dtype="float32") as file:
        file.write(heights, 1)
    unplaced = (tmp_path / "a.tif").read_bytes()
    with rasterio.open(tmp_path / "a.tif", "r+") as file:
        file.crs, file.transform = "EPSG:4326", rasterio.Affine(0.01, 0, 10, 0, -0.01, 50)
    with store.served_by(release.binary, first) as server:
        filled = server.share(server.upload("dsm.tif", (tmp_path / "a.tif").read_bytes()))
        folder = {"target_collection_id": server.op("collections.create", **server.project, name="Job")["id"]}
        upload_id = server.begin_upload("a.tif", unplaced, **folder)
        for name, text in [("A.TFW", "0.01\n0\n0\n-0.01\n10.005\n49.995\n"), ("a.prj", "EPSG:4326")]:
            server.http.put(server.upload_path(upload_id, name), content=text).raise_for_status()
        by_side_files = server.share(server.op("uploads.complete", upload_id=upload_id)["items"][0]["id"])
        of_folder = server.share(folder["target_collection_id"], "collection")
        # Before there were layers, any two files were bands. These overlap so little that they are now sheets.
        west = 10 if release.offers("share.layers") else 10.4
        pair = server.share(server.upload("before.tif", level_ground(10, 300)))
        server.upload("after.tif", level_ground(west, 307), target_item_id=pair["target_id"])
        style = {"type": "expression", "config": {"expression": "b2 - b1", "rescale": [[0, 7]]}, "is_default": True}
        server.op("visualization.profile.create", item_id=pair["target_id"], name="change", **style)
        tile = opening(pair) | {"z": 8, "x": 135, "y": 87}
        change = pixels(server.op("share.tile.render", **tile))
        layers = len(server.op("share.layers", **opening(pair))["layers"]) if release.offers("share.layers") else 1

    with store.served_by(new_binary, first) as server:

        def lowest(link):
            return server.call("share.tilejson", **opening(link)).json().get("color_legend", {}).get("low")

        eventually(lambda: [lowest(filled), lowest(by_side_files)] == [300, 300], "the second reading")
        assert server.op("share.tilejson", **opening(by_side_files))["bounds"] == pytest.approx([10, 49.36, 10.64, 50])
        assert server.call("share.layers", **opening(of_folder)).status_code == 403
        eventually(lambda: len(server.op("share.layers", **opening(pair))["layers"]) == layers, "the layers")
        shown, blank = (pixels(server.op("share.tile.render", **it)) for it in (tile, tile | {"x": 0}))
        assert shown == change != blank


def pixels(png):
    """Releases compress them differently."""
    with rasterio.MemoryFile(png) as memory, memory.open() as file:
        return file.read().tobytes()


def level_ground(west, height):
    with rasterio.MemoryFile() as memory:
        transform = rasterio.Affine(0.01, 0, west, 0, -0.01, 50)
        with memory.open("GTiff", 64, 64, 1, "EPSG:4326", transform, "float32") as file:
            file.write(np.full((64, 64), height, "float32"), 1)
        return memory.read()


def fill(server):
    op, project, made = server.op, server.project, SimpleNamespace()
    op("share.policy.set", allow_no_password=True, max_expiry_days=30)
    made.editor, made.disabled = (op("users.create", name=it, email=f"{it}@example.org") for it in ["eda", "dan"])
    made.key, made.revoked_key = (op("api_keys.create", name=it, permissions=["items:read"]) for it in ["a", "b"])
    for principal in [made.editor, made.disabled, made.key, made.revoked_key]:
        op("projects.add_member", **project, user_id=principal["id"], role="editor")
    op("users.disable", user_id=made.disabled["id"])
    op("api_keys.revoke", key_id=made.revoked_key["id"])
    made.stranger = op("organizations.create", name="Others", by=server.first["service_key"])

    made.folder = op("collections.create", **project, name="Delivery", http_headers=ONCE)["id"]
    made.image = server.upload("scene.tif", geotiff(1100))
    made.file = server.upload("Übersicht.txt", REPORT, target_collection_id=made.folder)
    made.document = op("documents.create", **project, kind="text", name="Note", body="# A note")["id"]
    style = {"bands": [1], "rescale": [[0, 255]], "colormap": "viridis"}
    op("visualization.profile.create", item_id=made.image, name="east", type="singleband", config=style)
    deleted = server.upload("old.txt", b"Out of date.")

    made.links = links = {
        "image": server.share(made.image, slug="scene", label="A map"),
        "file": server.share(made.file, permission="download", max_downloads=2),
        "folder": server.share(made.folder, "collection", permission="download", password=None),
        "personal": server.share(made.document, "document", allowed_emails=["ana@example.org"]),
        "used up": server.share(made.document, "document", max_views=1),
        "revoked": server.share(made.file),
        "deleted": server.share(deleted, label=TARGET_DELETED),
    }
    made.grants = {
        it: op("share.access", **opening(links[it]))["grant"] for it in ["image", "file", "used up", "revoked"]
    }
    op("share.download", grant=made.grants["file"])
    made.archive = op("share.download", token=links["folder"]["token"])
    op("share.link.revoke", link_id=links["revoked"]["id"])
    op("items.delete", item_id=deleted)
    made.tile_paths = [
        server.tile_path("share.tilejson", grant=made.grants["image"]),
        server.tile_path("share.tilejson", grant=made.grants["image"], profile="east"),
        server.tile_path("items.tile.tilejson", item_id=made.image),
    ]
    op("share.email_template.set", subject="For you: {name}", body="{sender} sends {url}")
    op("share.link.send_email", link_id=links["personal"]["id"], recipients=["ana@example.org"])
    eventually(lambda: mail_statuses(server, links["personal"]) == ["sent"], "the first mail")
    made.mailed = server.share(made.document, "document")
    return made


def leave_unfinished(server, relay, made):
    relay.accepting = False
    server.op("share.link.send_email", link_id=made.mailed["id"], recipients=["bo@example.org"])
    eventually(lambda: relay.put_off, "an attempt to send")
    pending = server.begin_upload("first.txt", b"Sent before.")
    unsent_path = server.upload_path(pending, "second.txt")
    # Its pyramid takes the unoptimised release far longer than stopping does.
    processing = server.begin_upload("large.tif", geotiff(3000))
    assert server.op("uploads.complete", upload_id=processing, wait=False)["status"] == "processing"
    return SimpleNamespace(link=made.mailed, pending=pending, unsent_path=unsent_path, processing=processing)


def mail_statuses(server, link):
    return [it["mail_status"] for it in server.op("share.link.get", link_id=link["id"])["recipients"]]


def read_records(server, made):
    organization = {"organization_id": server.first["organization_id"]}
    lists = ["auth.whoami", "users.list", "api_keys.list", "projects.list", "share.link.list"]
    questions = [
        *((id, {}) for id in [*lists, "share.policy.get", "share.email_template.get"]),
        *((id, server.project) for id in ["collections.list", "documents.list"]),
        *((id, {"link_id": it["id"]}) for it in made.links.values() for id in ["share.link.get", "share.link.events"]),
        *((id, {"item_id": it}) for it in [made.image, made.file] for id in ["items.get", "items.list_assets"]),
        ("visualization.profiles.list", {"item_id": made.image}),
        ("documents.get", {"document_id": made.document}),
        ("provenance.get", {"entity_type": "share_link", "entity_id": made.links["image"]["id"]}),
        ("audit.list", {"operation": "share.link.create"}),
        ("usage.current", organization),
    ]
    return {f"{id} {fields}": server.op(id, **fields) for id, fields in questions}


def assert_holds(new, old, at):
    """The same, but for new fields and placeholders."""
    if isinstance(old, dict):
        for name, value in old.items():
            assert name in new, f"{at}.{name}"
            assert_holds(new[name], value, f"{at}.{name}")
    elif at.endswith(".placeholders"):
        assert set(old) <= set(new), at
    elif isinstance(old, list):
        assert len(new) == len(old), at
        for pair in zip(new, old, strict=True):
            assert_holds(*pair, f"{at}[]")
    else:
        assert new == old, at


def draw(server, made):
    """The colour at one place in each tile."""
    colours = []
    for path in made.tile_paths:
        with rasterio.MemoryFile(server.http.get(path).raise_for_status().content) as memory, memory.open() as tile:
            colours += tile.read()[:3, 200, 60].tolist()
    assert all(colours)
    return colours


def check_access(server, relay, made):
    op, links, grants = server.op, made.links, made.grants

    def status(id, /, **fields):
        return server.call(id, **fields).status_code

    callers = [made.editor["token"], made.key["key"], server.first["service_key"]]
    callers += [made.disabled["token"], made.revoked_key["key"], made.stranger["token"]]
    assert [status("items.get", item_id=made.file, by=it) for it in callers] == [200, 200, 200, 401, 401, 404]
    assert status("share.link.list", by=made.key["key"]) == 403
    assert op("collections.create", **server.project, name="Delivery", http_headers=ONCE)["id"] == made.folder

    opened = {name: status("share.link.validate", **opening(links[name])) for name in links if name != "folder"}
    assert opened == {"image": 200, "file": 200, "personal": 401, "used up": 401, "revoked": 401, "deleted": 404}
    granted = {name: status("share.link.validate", grant=grant) for name, grant in grants.items()}
    assert granted == {"image": 200, "file": 200, "used up": 200, "revoked": 401}
    assert op("share.link.validate", token="scene", password=PASSWORD)["label"] == "A map"
    assert status("share.link.validate", token="scene", password="a wrong guess") == 401
    (personal,) = relay.tokens["ana@example.org"]
    assert op("share.link.validate", token=personal, password=PASSWORD)["target"]["body"] == "# A note"

    # A download that resumes needs the same bytes.
    assert op("share.download", token=links["folder"]["token"]) == made.archive
    # The grant has paid for this file, so one download is left.
    assert op("share.download", grant=grants["file"]) == REPORT
    assert [status("share.download", **opening(links["file"])) for _ in range(2)] == [200, 403]


def check_finished(server, relay, unfinished):
    op = server.op
    assert mail_statuses(server, unfinished.link) == ["queued"]
    relay.accepting = True
    eventually(lambda: mail_statuses(server, unfinished.link) == ["sent"], "the queued mail")
    (token,) = relay.tokens["bo@example.org"]
    assert op("share.link.validate", token=token, password=PASSWORD)["target"]["body"] == "# A note"
    assert len(relay.tokens["ana@example.org"]) == 1

    server.http.put(unfinished.unsent_path, content=b"Sent after.").raise_for_status()
    items = op("uploads.complete", upload_id=unfinished.pending)["items"]
    files = {it["name"]: op("share.download", **opening(server.share(it["id"], permission="download"))) for it in items}
    assert files == {"first.txt": b"Sent before.", "second.txt": b"Sent after."}

    eventually(lambda: op("uploads.get", upload_id=unfinished.processing)["status"] != "processing", "the upload")
    (item,) = op("uploads.get", upload_id=unfinished.processing)["items"]
    assert op("items.tile.render", item_id=item["id"], z=8, x=128, y=127).startswith(b"\x89PNG")
