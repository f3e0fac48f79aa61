// Downloads from the real server, through a proxy that misbehaves.
import assert from "node:assert/strict";
import { chmod, readdir, readFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";

import { download } from "postern/node";

import { cutAnswer } from "./proxy.js";
import { assetOf, content, owner, projectId, rig } from "./rig.js";

const password = "correct horse";
const item = await owner.upload(projectId, new Blob([content]), "survey.bin");
const link = { target_type: "item", target_id: item.id, password, permission: "download", expires_in_days: 1 };
const secret = { token: (await owner.op("share.link.create", link)).token, password };

test("a download replaces a file and keeps it private", async (context) => {
  const [{ client, folder, path }, received] = [await rig(context), []];
  await writeFile(path, "old");
  await chmod(path, 0o600);
  const size = await download(client, "share.download", secret, path, { onProgress: (bytes) => received.push(bytes) });
  assert.ok(content.equals(await readFile(path)) && received.length > 1);
  assert.deepEqual([size, received.at(-1), (await stat(path)).mode & 0o777], [content.length, content.length, 0o600]);
  assert.deepEqual(await readdir(folder), ["survey.bin"]);
});

test("a slow reader of a stream is not taken for a stall", async (context) => {
  const { client } = await rig(context, { timeout: 1 });
  const stream = await client.stream("items.asset.download", { item_id: item.id, asset_id: (await assetOf(item)).id });
  await setTimeout(1100);
  assert.ok(content.equals(await buffer(stream)));
});

for (const [name, fault, message, timeout] of [
  ["short of its length", cutAnswer(), /broke off/],
  ["short of its last chunk", cutAnswer({ headers: {} }), /broke off/],
  ["ended only by a close", cutAnswer({ headers: { Connection: "close" } }), /no length/],
  ["that stalls", cutAnswer({ stalls: true }), /silent/, 0.5],
]) {
  test(`a body ${name} is an error and leaves the old file`, async (context) => {
    const { client, proxy, folder, path } = await rig(context, { timeout });
    await writeFile(path, "old");
    proxy.script("share.download", fault);
    await assert.rejects(download(client, "share.download", secret, path), { name: "TransportError", message });
    assert.deepEqual([await readdir(folder), await readFile(path, "utf8")], [["survey.bin"], "old"]);
  });
}

test("a refusal is not saved", async (context) => {
  const { client, folder } = await rig(context);
  const wrong = { ...secret, password: "not right" };
  await assert.rejects(download(client, "share.download", wrong, join(folder, "saved")), { status: 401 });
  assert.deepEqual(await readdir(folder), ["survey.bin"]);
});

test("a bad path spends no download", async (context) => {
  const { client, proxy, folder } = await rig(context);
  for (const path of [folder, join(folder, "absent", "saved")]) {
    await assert.rejects(download(client, "share.download", secret, path));
  }
  assert.deepEqual(proxy.seen, []);
});
