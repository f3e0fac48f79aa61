// Against the real server that `sdks/check.sh` starts.
import assert from "node:assert/strict";
import { openAsBlob } from "node:fs";
import { test } from "node:test";

import { Client } from "postern";

const setting = (name) => process.env[name] ?? assert.fail(`${name} is not set`);
const [baseUrl, projectId] = [setting("SDK_TEST_URL"), setting("SDK_TEST_PROJECT")];
const owner = new Client({ apiKey: setting("SDK_TEST_TOKEN"), baseUrl });
const recipient = new Client({ baseUrl });
const password = "correct horse";

const share = (item, options) =>
  owner.op("share.link.create", { target_type: "item", target_id: item.id, password, expires_in_days: 1, ...options });

test("a link serves tiles until it is revoked", async () => {
  const item = await owner.upload(projectId, await openAsBlob(setting("SDK_TEST_RASTER")), "scene.tif");
  const link = await share(item);
  const secret = { token: link.token, password };
  assert.equal((await recipient.op("share.link.validate", secret)).target.id, item.id);
  assert.equal((await recipient.op("share.tilejson", secret)).tilejson, "3.0.0");
  const tile = await recipient.op("share.tile.render", { ...secret, z: 0, x: 0, y: 0 });
  assert.equal(new TextDecoder().decode(tile.subarray(1, 4)), "PNG");

  await owner.op("share.link.revoke", { link_id: link.id });
  const refusal = { name: "ProblemError", status: 401, detail: "Invalid or expired share link" };
  await assert.rejects(recipient.op("share.link.validate", secret), refusal);
});

test("an uploaded JSON file downloads as its bytes", async () => {
  const content = new TextEncoder().encode('{"a": 1}');
  const item = await owner.upload(projectId, new Blob([content]), "Übersicht.json");
  assert.equal(item.name, "Übersicht.json");
  const { token } = await share(item, { permission: "download" });
  assert.deepEqual(await recipient.op("share.download", { token, password }), content);
});

test("a 422 names the field", async () => {
  await assert.rejects(share({ id: "any" }, { max_view: 1 }), { status: 422, message: /^max_view: / });
});
