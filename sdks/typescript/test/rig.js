// The real server that `sdks/check.sh` starts, a proxy in front of it, and a file to send.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";

import { Client } from "postern";

import { startProxy } from "./proxy.js";

export const setting = (name) => process.env[name] ?? assert.fail(`${name} is not set`);
export const [serverUrl, apiKey, projectId] = ["URL", "TOKEN", "PROJECT"].map((name) => setting(`SDK_TEST_${name}`));
export const owner = new Client({ apiKey, baseUrl: serverUrl });
export const CHUNK = 1_000_000;
export const content = randomBytes(3 * CHUNK);

export async function rig(context, options) {
  const [proxy, folder] = [await startProxy(context, serverUrl), await mkdtemp(join(tmpdir(), "postern-"))];
  context.after(() => rm(folder, { recursive: true }));
  const path = join(folder, "survey.bin");
  await writeFile(path, content);
  return { proxy, folder, path, client: new Client({ apiKey, baseUrl: proxy.url, ...options }) };
}

export async function assetOf(item) {
  return (await owner.op("items.list_assets", { item_id: item.id })).items[0];
}

export async function assertStored(item, expected = content) {
  const stored = await owner.op("items.asset.download", { item_id: item.id, asset_id: (await assetOf(item)).id });
  assert.ok(expected.equals(stored), "other bytes are stored");
}
