// The sharer's hands in the console.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { press } from "./hands.js";

export const titled = (page, name) => page.getByRole("heading", { level: 1, name, exact: true }).waitFor();

export const follow = (scope, name) => scope.getByRole("link", { name, exact: true }).first().click();

export const section = (page, name) => page.getByRole("region", { name, exact: true });

export const field = (scope, name) => scope.getByLabel(name, { exact: true });

export const dialog = (page) => page.getByRole("dialog").last();

/** As the first admin unless `user_id` is given. */
export async function signIn(rig, test, { postern = rig.postern, user_id, ...options } = {}) {
  const { url } = await postern.op("sign_ins.create", { user_id });
  const tab = await rig.visit(test, url, options);
  await tab.page.getByRole("button").click();
  await tab.page.getByRole("banner").waitFor();
  return tab;
}

/** Goes to a place, and waits until nothing there is loading. */
export async function go(page, place) {
  await page.evaluate(async (hash) => {
    location.hash = hash;
    await new Promise((resolve) => setTimeout(() => requestAnimationFrame(resolve), 50));
  }, `#/${place}`);
  await page.waitForFunction(() => document.querySelector("h1") && !document.querySelector(".spinner"));
}

/** Opens a dialog by its button, and sends it by the same words or by `submit`. */
export async function confirm(page, label, submit = label) {
  await press(page, label);
  await press(dialog(page), submit);
}

/** Writes files, by their paths, into a new folder of this name. */
export function folderOf(test, name, files) {
  const parent = mkdtempSync(join(tmpdir(), "postern-drop-"));
  test.after(() => rmSync(parent, { recursive: true }));
  mkdirSync(join(parent, name));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(parent, name, path)), { recursive: true });
    writeFileSync(join(parent, name, path), content);
  }
  return join(parent, name);
}

/** As from a file manager. */
export async function drop(page, ...files) {
  const { x, y } = await page.locator(".drop-zone").boundingBox();
  const session = await page.context().newCDPSession(page);
  for (const type of ["dragEnter", "dragOver", "drop"]) {
    const data = { items: [], files, dragOperationsMask: 1 };
    await session.send("Input.dispatchDragEvent", { type, x: x + 40, y: y + 40, data });
  }
  await session.detach();
}

export async function madeLink(page) {
  await page.getByRole("heading", { name: "Your link is ready" }).waitFor({ timeout: 90_000 });
  const value = (name) => page.getByRole("textbox", { name, exact: true }).inputValue();
  return { url: await value("Link"), password: await value("Password") };
}
