"""The `geopera` package, given only a URL and a token."""

import httpx
from geopera import Geopera


def test_a_link_opens_until_it_is_revoked(tenant):
    owner, recipient = Geopera(base_url=tenant.url, token=tenant.token), Geopera(base_url=tenant.url)
    link = owner.share.link.create(tenant.link_input)
    assert link["url"] == f"{tenant.url}/s/{link.token}"
    secret = {"token": link.token, "password": tenant.password}
    assert recipient.share.link.validate(secret).target["id"] == tenant.item_id
    assert recipient.share.tilejson(secret)["tilejson"] == "3.0.0"

    assert owner.share.link.revoke({"link_id": link.id}).ok
    refusal = recipient.share.link.validate(secret)
    assert (refusal.status, refusal.detail) == (401, "Invalid or expired share link")


def test_a_422_is_parsed(tenant):
    owner = Geopera(base_url=tenant.url, token=tenant.token)
    answer = owner.share.link.create(tenant.link_input | {"password": "short"}, detailed=True)
    assert answer.status_code == 422
    assert [fault.loc for fault in answer.parsed.detail] == [["body", "password"]]


def test_usage_shows_exactly_the_tiles_served(tenant):
    owner = Geopera(base_url=tenant.url, token=tenant.token)
    secret = {"token": owner.share.link.create(tenant.link_input).token, "password": tenant.password}
    template = owner.share.tilejson(secret)["tiles"][0]
    assert template.startswith(tenant.url)
    render, tile = f"{tenant.url}/v1/op/share.tile.render", {"z": 0, "x": 0, "y": 0}
    answers = [httpx.get(template.format(z=2, x=x, y=1)) for x in (0, 1, 2, 2)]
    answers += [httpx.post(render, json=secret | tile | change) for change in ({}, {"password": "not right"}, {"x": 1})]
    assert [answer.status_code for answer in answers] == [200] * 5 + [401, 422]

    usage = owner.usage.current({"organization_id": tenant.id})
    # The first two lie beside the image, and cost only their bytes.
    assert (usage["totals"]["tiles"], [link["tiles"] for link in usage["links"]]) == (3, [3])
