"""What a store holds since links can show a whole job: browsing, areas, budgets, webhooks, sessions and keys' keys."""

import io
import json
from types import SimpleNamespace

from PIL import Image
from standardwebhooks import Webhook

from server import eventually, geotiff, opening

#: The western half of `geotiff`.
AREA = {"type": "Polygon", "coordinates": [[[0, 0], [0.5, 0], [0.5, 1], [0, 1], [0, 0]]]}
TILE = {"z": 8, "x": 128, "y": 127}
NOTES = "Rye is up."


def saved(format):
    file = io.BytesIO()
    Image.new("RGB", (60, 40), "red").save(file, format)
    return file.getvalue()


def fill(server, endpoint):
    op = server.op
    made = SimpleNamespace()
    folder = op("collections.create", **server.project, name="Job")["id"]
    points = [{"type": "Feature", "geometry": {"type": "Point", "coordinates": [x, 0.5]}} for x in [0.25, 0.75]]
    files = {
        "ortho.tif": geotiff(300),
        "wells.geojson": json.dumps({"type": "FeatureCollection", "features": points}),
        "photo.jpg": saved("JPEG"),
        "plan.pdf": saved("PDF"),
        "notes.txt": NOTES,
    }
    items = {name: server.upload(name, content, target_collection_id=folder) for name, content in files.items()}
    made.links = {
        "whole": server.share(folder, "collection", browse=True),
        "area": server.share(folder, "collection", browse=True, area=AREA, watermark="Draft"),
        "zoom": server.share(folder, "collection", browse=True, max_zoom=5),
        "closed": server.share(folder, "collection"),
        "budget": server.share(items["ortho.tif"], budget={"tiles": 2}),
    }
    made.grants = {name: op("share.access", **opening(link))["grant"] for name, link in made.links.items()}
    op("share.tile.render", grant=made.grants["budget"], **TILE)
    op("usage.budget.set", organization_id=server.first["organization_id"], monthly={"tiles": 100_000})
    made.ortho = ids(server, made.grants["whole"], "share.layers")["ortho"]
    lasting = op("share.tilejson", **opening(made.links["whole"]), layer=made.ortho, lasting=True)
    made.wmts_path = server.path(lasting["wmts"])
    made.tile_path = server.path(lasting["tiles"][0]).format(**TILE)

    def sign_in_code():
        return op("sign_ins.create")["url"].rpartition("/")[2]

    made.session, made.ended_session = (op("sessions.create", code=sign_in_code()) for _ in range(2))
    op("sessions.end", session_id=made.ended_session["id"])
    made.unspent_code = sign_in_code()
    made.key = op("api_keys.create", name="parent", permissions=["api_keys:write", "auth:read"])
    op("projects.add_member", **server.project, user_id=made.key["id"], role="editor")
    made.child_key = op("api_keys.create", name="child", permissions=["auth:read"], by=made.key["key"])

    endpoint.accepting = False
    hook = {"event_type": "link.revoked", "endpoint_url": endpoint.url, "headers": {"x-shop": "a sealed value"}}
    made.revoked = server.share(items["notes.txt"])
    made.subscription = op("event_subscriptions.create", **hook, filter_config={"link_id": made.revoked["id"]})
    op("share.link.revoke", link_id=made.revoked["id"])
    made.shown = shown(server, made)
    return made


def ids(server, grant, operation):
    answer = server.op(operation, grant=grant)
    return {it["name"]: it.get("asset_id") or it["id"] for it in answer.get("layers", answer.get("files"))}


def shown(server, made):
    """What each link gives of the folder's files and layers."""
    files = ids(server, made.grants["whole"], "share.browse")
    wells = ids(server, made.grants["whole"], "share.layers")["wells"]
    answers = {}
    for name in ["whole", "area", "zoom", "closed"]:

        def ask(operation, grant=made.grants[name], **fields):
            return server.call(operation, grant=grant, **fields)

        answers[name] = {
            "files": [it["name"] for it in ask("share.browse").json().get("files", [])],
            "previews": {file: ask("share.preview", asset_id=id).status_code for file, id in files.items()},
            "features": ask("share.features", layer=wells).json().get("features"),
            "values": [ask("share.point", layer=made.ortho, lon=x, lat=0.5).json().get("values") for x in [0.25, 0.75]],
        }
    assert [len(answers[name]["features"] or []) for name in ["whole", "area", "closed"]] == [2, 1, 0]
    assert list(answers["whole"]["previews"].values()).count(200) >= 3
    return answers


def check(server, endpoint, made):
    op = server.op

    def status(id, /, **fields):
        return server.call(id, **fields).status_code

    assert shown(server, made) == made.shown
    tile = Image.open(io.BytesIO(op("share.tile.render", grant=made.grants["area"], layer=made.ortho, **TILE)))
    assert [tile.convert("RGBA").getpixel((x, 200))[3] for x in [45, 135]] == [255, 0]
    assert [status("share.tile.render", grant=made.grants["budget"], **TILE) for _ in range(2)] == [200, 402]
    assert op("usage.budget.get", organization_id=server.first["organization_id"])["monthly"]["tiles"] == 100_000

    # These two are in people's QGIS projects.
    assert "<ows:Title>ortho</ows:Title>" in server.http.get(made.wmts_path).raise_for_status().text
    assert server.http.get(made.tile_path).raise_for_status().content.startswith(b"\x89PNG")

    callers = [made.session["token"], made.ended_session["token"], made.child_key["key"]]
    assert [status("auth.whoami", by=it) for it in callers] == [200, 401, 200]
    assert [status("sessions.create", code=made.unspent_code) for _ in range(2)] == [200, 401]
    op("api_keys.revoke", key_id=made.key["id"])
    assert status("auth.whoami", by=made.child_key["key"]) == 401

    endpoint.accepting = True
    body, headers = eventually(lambda: endpoint.received, "the queued event")[0]
    assert Webhook(made.subscription["secret"]).verify(body, headers)["data"]["link_id"] == made.revoked["id"]
    assert headers["x-shop"] == "a sealed value"
