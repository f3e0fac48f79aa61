"""Checked by mypy against the installed package, which reports any `ignore` that is not needed."""

from typing import Any, assert_type

from postern import AsyncClient, Client, types


def right_calls(client: Client) -> None:
    link = client.op("share.link.create", {"target_type": "item", "target_id": "id", "password": "password"})
    assert_type(link, types.ShareLinkCreateOutput)
    assert_type(client.op("share.tile.render", {"grant": "grant", "z": 0, "x": 0, "y": 0}), bytes)
    assert_type(client.call("newer.op", {"any": "field"}), Any)


async def right_async_call(client: AsyncClient) -> None:
    assert_type((await client.op("share.link.list"))["total"], int | None)


def wrong_calls(client: Client) -> None:
    client.op("share.link.revoke", {"link": "id"})  # type: ignore[call-overload]
    client.op("share.link.revoke")  # type: ignore[call-overload]


async def transfers(client: Client, async_client: AsyncClient) -> None:
    assert_type(client.upload("project", "a.tif", upload_id=None, progress=print), types.ItemsCreateOutput)
    assert_type(await async_client.download("share.download", {"grant": "grant"}, "a.tif"), int)
    with client.stream("share.download", {"grant": "grant"}) as pieces:
        assert_type(next(pieces), bytes)
    async with async_client.stream("share.download", {"grant": "grant"}) as async_pieces:
        assert_type(await anext(async_pieces), bytes)
