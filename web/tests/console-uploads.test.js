import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { shown, useRig } from "./support/browser.js";
import { eventually, reads } from "./support/checks.js";
import { confirm, drop, field, folderOf, follow, go, madeLink, signIn, titled } from "./support/console.js";
import { press } from "./support/hands.js";

const rig = useRig();

const library = async (collection_id) =>
  (await rig.postern.op("library.list", { project_id: rig.postern.projectId, collection_id })).items;

const named = async (wanted) => (await library()).filter(({ name }) => name === wanted);

/** Lets so many chunks through, and leaves the rest hanging. */
async function stallAfter(page, chunks) {
  const seen = { passed: 0, held: 0 };
  await page.route("**/v1/uploads/*", async (route) => {
    if (seen.passed >= chunks) return void seen.held++;
    seen.passed++;
    await route.continue();
  });
  return seen;
}

test("leaving mid-upload asks first, and the same folder then sends only what is missing", async (t) => {
  const files = Object.fromEntries(Array.from({ length: 9 }, (_, place) => [`photos/${place}.txt`, `Peg ${place}`]));
  const folder = folderOf(t, "Pegs", files);
  const { page } = await signIn(rig, t);
  const seen = await stallAfter(page, 5);
  await drop(page, folder);
  await eventually(() => assert.equal(seen.held, 4));
  await follow(page, "Links");
  await reads(page.locator("a.note"), /Pegs · Uploading: 56%/);

  const asked = [];
  page.on("dialog", (question) => [asked.push(question.type()), question.accept()]);
  await page.reload();
  assert.deepEqual(asked, ["beforeunload"]);
  await page.unrouteAll({ behavior: "ignoreErrors" });
  const again = await stallAfter(page, Infinity);
  await follow(page, "Share");
  await drop(page, folder);
  await press(page, "Create link");
  await madeLink(page);
  assert.ok(again.passed <= 4, `${again.passed} files were sent again`);
  assert.deepEqual(
    (await named("Pegs")).map(({ files }) => files),
    [9],
  );
});

test("a lost connection is waited out, and clutter is left out by name", async (t) => {
  const clutter = { "Thumbs.db": "x", ".git/config": "x", "docs/~$plan.docx": "x" };
  const bins = { "$Recycle.Bin/S-1/quote.txt": "x", "docs/@eaDir/plan.txt/thumb.jpg": "x" };
  const many = Object.fromEntries(Array.from({ length: 230 }, (_, place) => [`log/${place}.txt`, "x"]));
  const { page } = await signIn(rig, t);
  await page.route("**/v1/uploads/*", (route) => route.abort(), { times: 6 });
  const kept = { "docs/plan.txt": "Dig here.", "empty.txt": "", ...many };
  await drop(page, folderOf(t, "Messy", { ...kept, ...clutter, ...bins }));
  await page.getByRole("button", { name: "Keep without a link" }).waitFor();
  const note = await page.getByText("Left out as hidden").innerText();
  const leftOut = ["$Recycle.Bin", ".git", "Thumbs.db", "docs/@eaDir", "docs/~$plan.docx"];
  assert.deepEqual(note.split(": ")[1].split(", ").sort(), leftOut);
  assert.equal((await named("Messy"))[0].files, 232);
});

test("terms are refused while the files are still going, and discarding leaves nothing", async (t) => {
  await rig.postern.shareFile("first.txt", "x", { slug: "taken" });
  const { page } = await signIn(rig, t);
  await stallAfter(page, 1);
  await drop(page, folderOf(t, "Regret", { "a.txt": "a", "b.txt": "b" }));
  await page.locator("summary").click();
  await field(page, "Name in the URL").fill("taken");
  await press(page, "Create link");
  await reads(page.getByRole("alert"), /slug/i);
  await confirm(page, "Discard");
  await titled(page, "Share");
  assert.deepEqual(await named("Regret"), []);
});

test("one chosen file is shared as itself, and an empty folder says so", async (t) => {
  const { page } = await signIn(rig, t);
  await drop(page, folderOf(t, "Nothing", { ".DS_Store": "x" }));
  await shown(page, "There is no file in that.");
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), press(page, "Choose files")]);
  await chooser.setFiles(join(folderOf(t, "Desk", { "plan.txt": "Dig here." }), "plan.txt"));
  await field(page, "Allow downloads").check();
  await press(page, "Create link");
  await madeLink(page);
  const [link] = (await rig.postern.op("share.link.list", { query: "plan.txt" })).items;
  assert.deepEqual([link.target_type, link.permission, link.has_password], ["item", "download", true]);

  await go(page, `library/item/${link.target_id}`);
  await press(page, "Erase");
  await reads(page.getByRole("dialog"), /1 active link stops working: plan.txt/);
  await press(page, "Erase for good");
  await titled(page, "Library");
  assert.equal((await rig.postern.record(link)).status, "revoked");
  await follow(page, "Share");
  await shown(page, "Drop files or a folder here");
});

test("a file that no page can show is named, and its link keeps the chosen name", async (t) => {
  const { page } = await signIn(rig, t);
  await drop(page, join(folderOf(t, "Desk", { "cloud.las": "LASF" }), "cloud.las"));
  await shown(page, "Without downloads, the recipient cannot open 1 file: cloud.las");
  await page.getByText("Password, limits and watermark").click();
  await field(page, "Name in the URL").fill("point-cloud");
  await press(page, "Create link");
  assert.equal((await madeLink(page)).url, `${rig.postern.url}/s/point-cloud`);
  await press(page, "Allow downloads");
  await page.getByText("Without downloads").waitFor({ state: "detached" });
  assert.equal((await rig.postern.op("share.link.list", { query: "cloud.las" })).items[0].permission, "download");
});

test("discarding spares what has been shared from the library meanwhile", async (t) => {
  const { page } = await signIn(rig, t);
  await drop(page, folderOf(t, "Spared", { "a.txt": "a" }));
  await page.getByRole("button", { name: "Keep without a link" }).waitFor();
  await go(page, `library/collection/${(await named("Spared"))[0].id}/share`);
  await press(page, "Create link");
  await madeLink(page);
  await follow(page, "Share");
  await confirm(page, "Discard");
  await titled(page, "Share");
  assert.equal((await named("Spared")).length, 1);
});
