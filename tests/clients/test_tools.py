"""The programs of `geopera-cli` and `geopera-mcp`."""

import asyncio
import json
import subprocess
import sys
from pathlib import Path

import httpx
from mcp import ClientSession, StdioServerParameters
from mcp.client.stdio import stdio_client

PROGRAMS = Path(sys.executable).parent


def test_the_cli_creates_a_link(tenant, tool_environment):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in tenant.link_input.items()]
    command = [PROGRAMS / "geopera", "share", "link", "create", *flags]
    link = json.loads(subprocess.check_output(command, env=tool_environment, timeout=60))
    opened = tenant.op("share.link.validate", token=link["token"], password=tenant.password)
    assert opened["target"]["id"] == tenant.item_id


def test_the_mcp_server_lists_and_calls_our_operations(tenant, tool_environment):
    operations = [path["post"] for path in httpx.get(f"{tenant.url}/openapi.json").json()["paths"].values()]
    structured = {operation["operationId"] for operation in operations if not operation["x-raw-response"]}

    async def converse():
        program = StdioServerParameters(command=str(PROGRAMS / "geopera-mcp"), env=tool_environment)
        async with stdio_client(program, sys.__stderr__) as streams, ClientSession(*streams) as session:
            await session.initialize()
            assert {tool.name for tool in (await session.list_tools()).tools} == structured

            link = (await session.call_tool("share.link.create", tenant.link_input)).structuredContent
            secret = {"token": link["token"], "password": tenant.password}
            opened = (await session.call_tool("share.link.validate", secret)).structuredContent
            assert opened["target"]["id"] == tenant.item_id

            assert not (await session.call_tool("share.link.revoke", {"link_id": link["id"]})).isError
            refusal = await session.call_tool("share.link.validate", secret)
            assert refusal.isError and "401" in refusal.content[0].text

    asyncio.run(asyncio.wait_for(converse(), 120))
