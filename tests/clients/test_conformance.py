"""Each operation that the `geopera` package shares with us takes every field it can send, and gives an answer it can
read. The fields come from the installed package; only the values are ours."""

import json
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import get_args, get_type_hints

import attrs
import httpx
import pytest
from geopera import AuthenticatedClient

PATHS = json.loads((Path(__file__).parents[2] / "schemas/openapi.json").read_text())["paths"]
OPERATIONS = {path["post"]["operationId"]: path["post"] for path in PATHS.values()}
PROMISED = {
    "api_keys": "create list revoke",
    "assets": "delete",
    "collections": "create delete get list update",
    "event_subscriptions": "create delete get list test update",
    "items": "asset.download create delete get list list_assets tile.render tile.tilejson update",
    "items.tile": "wmts_capabilities wmts_get_tile",
    "organizations": "create",
    "projects": "add_member create remove_member update update_member",
    "provenance": "get",
    "share": "link.create link.revoke link.validate tile.render tilejson",
    "uploads": "complete fail initiate signed_url",
    "usage": "current history",
    "visualization": "profile.create profile.delete profile.set_default profiles.list",
}
SHARED = [f"{resource}.{action}" for resource, actions in PROMISED.items() for action in actions.split()]
TIME = "2024-05-01T10:00:00Z"
VALUES = {
    "asset_key": "scene.tif",
    "bbox": [9.0, 46.0, 10.0, 47.0],
    "billing_address": {"city": "Bern"},
    "billing_email": "billing@example.com",
    "config": {"bands": [3, 2, 1]},
    "content_type": "image/tiff",
    "datetime": TIME,
    "direction": "up",
    "end_datetime": TIME,
    "entity_type": "item",
    "event_type": "budget.exhausted",
    "filter_config": {"unit": "tiles"},
    "format": "png",
    "geometry": {"type": "Point", "coordinates": [9.0, 46.0]},
    "headers": {"X-Team": "survey"},
    "layer": "user",
    "lifecycle_state": "active",
    "permission": "download",
    "permissions": ["shares:read"],
    "properties": {"sensor": "camera"},
    "role": "viewer",
    "stac_extensions": ["eo"],
    "start_datetime": TIME,
}
VALUES_BY_TYPE = {"bool": True, "int": 1, "float": 1.0, "str": "sample"}
#: Where fields exclude each other, one call for each choice. None leaves the field out.
CHOICES = {
    "items.create": [{"type": "user_raster"}],
    "items.list": [{"uncollected": False}, {"collection_id": None}],
    "items.tile.render": [
        {"bands": None, "expression": None, "rescale": None, "colormap": None},
        {"profile": None, "bands": "1", "expression": None, "rescale": "0,255", "colormap": "viridis"},
        {"profile": None, "bands": None, "expression": "b1/b2", "rescale": "0,2", "colormap": None},
    ],
    "uploads.initiate": [{"target_item_id": None}, {"target_collection_id": None}],
    "visualization.profile.create": [{"type": "rgb"}],
}


def module_name(id):
    return f"geopera.api.operations.{id.replace('.', '_')}"


def make_resources(tenant, id, endpoint_url):
    hook = {"endpoint_url": endpoint_url, "event_type": VALUES["event_type"]}
    project, item = {"project_id": tenant.project_id}, {"item_id": tenant.item_id}
    collection_id = tenant.op("collections.create", **project, name="Folder")["id"]
    profile_id = tenant.op("visualization.profile.create", **item, name="Own", type="rgb", config=VALUES["config"])[
        "id"
    ]
    link, key_id = tenant.op("share.link.create", **tenant.link_input), tenant.op("api_keys.create", name="Key")["id"]
    if id != "projects.add_member":
        tenant.op("projects.add_member", **project, user_id=key_id)
    return {
        **project,
        **item,
        **hook,
        **tenant.link_input,
        "asset_id": tenant.op("items.get", **item)["assets"][0]["id"],
        "collection_id": collection_id,
        "entity_id": tenant.item_id,
        "key_id": key_id,
        "link_id": link["id"],
        "organization_id": tenant.id,
        "profile": profile_id,
        "profile_id": profile_id,
        "subscription_id": tenant.op("event_subscriptions.create", **hook)["id"],
        "target_collection_id": collection_id,
        "target_item_id": tenant.item_id,
        "token": link["token"],
        "upload_id": tenant.upload(),
        "user_id": key_id,
    }


def sample(field, values):
    name = field.name.removesuffix("_")
    if name in values:
        return values[name]
    for kind in field.type.split(" | "):
        if kind in VALUES_BY_TYPE:
            return VALUES_BY_TYPE[kind]
        if choices := getattr(getattr(import_module("geopera.models"), kind, None), "__members__", None):
            return next(iter(choices.values())).value
    pytest.fail(f"No value for {name}: {field.type}")


def full_body(id, model, values):
    body = {field.name.removesuffix("_"): sample(field, values) for field in attrs.fields(model) if field.init}
    # A model with no fields sends whatever it is given.
    required = OPERATIONS[id]["requestBody"]["content"]["application/json"]["schema"].get("required", [])
    return {name: value for name, value in body.items() if value is not None} or {key: values[key] for key in required}


def test_no_shared_operation_is_left_out():
    assert {id for id in OPERATIONS if find_spec(module_name(id))} == set(SHARED)


@pytest.mark.parametrize("id", SHARED)
def test_every_field_is_accepted_and_the_answer_is_read(tenant, receiver, id):
    module = import_module(module_name(id))
    hint = get_type_hints(module.sync)["body"]
    model = next(kind for kind in get_args(hint) or [hint] if attrs.has(kind))
    token = tenant.service_key if id == "organizations.create" else tenant.token
    values = VALUES | make_resources(tenant, id, receiver.url)
    for choice in CHOICES.get(id, [{}]):
        body = model.from_dict(full_body(id, model, values | choice))
        if OPERATIONS[id]["x-raw-response"]:
            # The package reads every answer as JSON, so only its request is used.
            answer = httpx.post(f"{tenant.url}/v1/op/{id}", json=body.to_dict(), headers={"X-API-Key": token})
        else:
            # It raises on an answer that lacks a field or has a value it does not know.
            answer = module.sync_detailed(client=AuthenticatedClient(base_url=tenant.url, token=token), body=body)
        assert answer.status_code == 200, answer.content
