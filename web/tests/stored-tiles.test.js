import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import test from "node:test";
import { fileURLToPath } from "node:url";
import { useRig } from "./support/browser.js";
import { colorAt, isDrawn, isNear } from "./support/checks.js";
import { GRASS, onScreen } from "./support/job.js";
import { TILES, allLoaded } from "./support/map.js";

const rig = useRig();

test("a COG on the tile grid comes as its own JPEG blocks, and its holes stay clear", async (t) => {
  const script = fileURLToPath(new URL("support/make_grid_cog.py", import.meta.url));
  const file = execFileSync(process.env.POSTERN_PYTHON, [script]);
  const link = await rig.postern.shareFile("grid.tif", file);
  const { page, responses, failures } = await rig.open(t, link, { viewport: { width: 1400, height: 1300 } });
  await allLoaded(page);

  const tiles = responses.filter((response) => TILES.test(response.url()));
  const ofType = (type) => tiles.filter((tile) => tile.headers()["content-type"] === type);
  assert.equal(ofType("image/jpeg").length, 12);
  for (const tile of ofType("image/jpeg")) assert.ok(file.includes((await tile.body()).subarray(-200)));
  assert.ok(ofType("image/webp").length >= 4);
  const tilesIn = (count) => onScreen(page, [(count * 360) / 2 ** 16, (-count * 360) / 2 ** 16]);
  await isDrawn(page, await tilesIn(0.5), GRASS, 4);
  const hole = await colorAt(page, await tilesIn(2));
  assert.ok(!isNear(hole, GRASS) && !isNear(hole, [0, 0, 0]), `${hole}`);
  assert.deepEqual(failures, []);
});
