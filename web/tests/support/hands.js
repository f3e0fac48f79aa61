// Fingers and keys.
import assert from "node:assert/strict";

export const press = (page, name) => page.getByRole("button", { name, exact: true }).click();

export const tap = (page, { x, y }) => page.touchscreen.tap(x, y);

/** Each finger is a pair of points, from and to. */
export async function slide(page, ...fingers) {
  const session = await page.context().newCDPSession(page);
  const touch = (type, touchPoints) => session.send("Input.dispatchTouchEvent", { type, touchPoints });
  const at = (share) =>
    fingers.map(([from, to], id) => ({ id, x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share }));
  await touch("touchStart", at(0));
  for (let step = 1; step <= 6; step++) await touch("touchMove", at(step / 6));
  // A finger that rests before it lifts starts no fling, which would swallow the next tap.
  await page.waitForTimeout(150);
  await touch("touchMove", at(1));
  await touch("touchEnd", []);
  await session.detach();
}

export async function tabTo(page, locator, key = "Tab") {
  await locator.waitFor();
  for (let presses = 0; presses < 80; presses++) {
    if (await locator.evaluate((node) => node === document.activeElement)) return;
    await page.keyboard.press(key);
  }
  assert.fail(`${key} does not reach ${locator}`);
}

export async function keys(page, ...names) {
  for (const name of names) await page.keyboard.press(name);
}

export const times = (count, name) => Array(count).fill(name);
