// What is drawn, and whether everyone can use it.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { inflateSync } from "node:zlib";
import axe from "axe-core";

const PATIENCE_MS = 30_000;

/** Repeats a check until it passes. */
export async function eventually(check) {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    try {
      return await check();
    } catch (failure) {
      if (Date.now() > deadline) throw failure;
      await sleep(50);
    }
  }
}

export async function colorAt(page, { x, y }) {
  const png = await page.screenshot({
    clip: { x: Math.round(x), y: Math.round(y), width: 1, height: 1 },
    scale: "css",
  });
  const data = [];
  for (let at = 8; at < png.length; at += png.readUInt32BE(at) + 12) {
    if (png.toString("latin1", at + 4, at + 8) === "IDAT")
      data.push(png.subarray(at + 8, at + 8 + png.readUInt32BE(at)));
  }
  // A lone pixel has no neighbours, so whatever the filter, its bytes follow the filter's as they are.
  return [...inflateSync(Buffer.concat(data)).subarray(1, 4)];
}

export const isNear = (found, wanted, tolerance = 28) =>
  wanted.every((level, at) => Math.abs(level - found[at]) <= tolerance);

/** `where` is a point of the window, or a function that finds one. */
export function isDrawn(page, where, color, tolerance) {
  return eventually(async () => {
    const found = await colorAt(page, typeof where === "function" ? await where() : where);
    assert.ok(isNear(found, color, tolerance), `${found} is drawn in place of ${color}`);
  });
}

/** Finds the point at these shares of an element's width and height. */
export const within = (locator, across, down) => async () => {
  const { x, y, width, height } = await locator.boundingBox();
  return { x: x + width * across, y: y + height * down };
};

export function reads(locator, pattern) {
  return eventually(async () => assert.match((await locator.innerText()).replace(/\s+/g, " "), pattern));
}

export async function isAccessible(page) {
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
  // Without `preload` it fetches nothing, which the page's policy might refuse.
  const { violations } = await page.evaluate(() => window.axe.run({ preload: false, resultTypes: ["violations"] }));
  assert.deepEqual(
    violations.flatMap(({ id, nodes }) =>
      nodes.map(({ target, failureSummary }) => `${id} ${target}: ${failureSummary}`),
    ),
    [],
  );
  assert.ok(
    await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth),
    "the page overflows sideways",
  );
}
