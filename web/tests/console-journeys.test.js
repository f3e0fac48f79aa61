// What a sharer and their colleagues do, from signing in to erasing.
import assert from "node:assert/strict";
import { test } from "node:test";
import { PHONE, enter, opened, shown, useRig } from "./support/browser.js";
import { colorAt, eventually, isAccessible, isDrawn, isNear, reads, within } from "./support/checks.js";
import {
  confirm,
  dialog,
  drop,
  field,
  folderOf,
  follow,
  go,
  madeLink,
  section,
  signIn,
  titled,
} from "./support/console.js";
import { keys, press, tabTo } from "./support/hands.js";
import { GRASS, ground, jobFiles } from "./support/job.js";
import { startRelay } from "./support/mail.js";
import { startPostern, startProxy } from "./support/server.js";

const rig = useRig();

const DAY = 86_400_000;

async function validate(postern, { url, password }) {
  const body = JSON.stringify({ token: url.split("/").at(-1), password });
  const headers = { "content-type": "application/json" };
  return (await fetch(`${postern.url}/v1/op/share.link.validate`, { method: "POST", headers, body })).status;
}

test("under a sub-path, a job is dropped, opened by its client, extended, revoked and erased", async (t) => {
  const proxy = await startProxy("/gis/share", () => postern.url);
  t.after(proxy.stop);
  const postern = await startPostern({ POSTERN_PUBLIC_URL: `${proxy.url}/gis/share` });
  t.after(postern.stop);
  const { page, requests, failures } = await rig.visit(t, JSON.parse(postern.run("console", "--json")).url);
  await press(page, "Sign in");
  await drop(page, folderOf(t, "Pile survey", jobFiles()));
  await press(page, "Create link");
  const link = await madeLink(page);
  await page.getByRole("img", { name: "The link as a QR code" }).waitFor();
  await isAccessible(page);

  const client = await rig.visit(t, link.url, PHONE);
  await enter(client.page, link.password);
  await opened(client.page);
  await reads(client.page.locator("h1"), /^Pile survey$/);
  await client.page.locator(".leaflet-tile-loaded").first().waitFor();

  await follow(page, "Links");
  await follow(page, "Pile survey");
  await reads(section(page, "History"), /Opened Someone with the link 127\.0\.0\.1/);
  await reads(section(page, "Usage"), /Views up to 1/);
  await press(page, "Change");
  await field(dialog(page), "Expires").selectOption("In 30 days");
  await press(page, "Save");
  await eventually(async () => {
    const [{ expires_at }] = (await postern.op("share.link.list", {})).items;
    assert.equal(Math.round((Date.parse(expires_at) - Date.now()) / DAY), 30);
  });

  await press(page, "Get a new URL");
  await press(dialog(page), "Get a new URL");
  const second = { ...link, url: await dialog(page).getByRole("textbox").inputValue() };
  assert.notEqual(second.url, link.url);
  assert.equal(await validate(postern, second), 200);
  await press(page, "Close");
  await confirm(page, "Revoke");
  await reads(section(page, "Details"), /Status Revoked/);
  assert.equal(await validate(postern, link), 401);

  await follow(section(page, "Details"), "Pile survey");
  await isDrawn(page, within(page.getByRole("application"), 0.5, 0.3), GRASS, 60);
  await press(page, "Erase");
  await reads(dialog(page), new RegExp(`Pile survey \\(${Object.keys(jobFiles()).length} files .* cannot be undone`));
  await press(page, "Erase for good");
  await shown(page, "What is uploaded will show here.");
  assert.equal((await postern.op("collections.list", { project_id: postern.projectId })).items.length, 0);
  assert.deepEqual(failures, []);
  assert.deepEqual(
    requests.filter(
      (url) => !url.replace(/^blob:/, "").startsWith(url.startsWith("blob:") ? proxy.url : `${proxy.url}/gis/share/`),
    ),
    [],
  );
});

test("an invited viewer sees it all, is offered no change, and is refused one", async (t) => {
  const link = await rig.postern.shareFile("notes.txt", "Pegs are set.", { label: "For the council" });
  const admin = (await signIn(rig, t)).page;
  await go(admin, "organization/members");
  await press(admin, "Invite a colleague");
  await field(dialog(admin), "Name").fill("Vera");
  await field(dialog(admin), "Email address").fill("vera@example.org");
  await dialog(admin).getByLabel("Role in").selectOption("Viewer");
  await press(admin, "Invite");
  const { page } = await rig.visit(t, await dialog(admin).getByRole("textbox", { name: "Sign-in link" }).inputValue());
  await press(page, "Sign in");

  await titled(page, "Links");
  assert.deepEqual(await page.getByRole("navigation").getByRole("link").allInnerTexts(), [
    "Links",
    "Library",
    "Organization",
    "Operations",
  ]);
  const item = `library/item/${link.target_id}`;
  const tabs = ["members", "keys", "policy", "mail", "webhooks", "audit"].map((tab) => `organization/${tab}`);
  for (const place of ["share", `links/${link.id}`, "library", item, `${item}/share`, ...tabs]) {
    await go(page, place);
    assert.deepEqual(await page.locator(".button").allInnerTexts(), [], place);
  }
  await go(page, "operations/share.link.revoke");
  await field(page, "Input, as JSON").fill(JSON.stringify({ link_id: link.id }));
  await press(page, "Call");
  await reads(section(page, "Try it").getByRole("status"), /^403/);
  assert.equal((await rig.postern.record(link)).status, "active");

  await press(admin, "Close");
  await press(admin, "Manage");
  await confirm(admin, "Disable");
  await reads(section(admin, "People"), /Vera vera@example.org Disabled/);
  await follow(page, "Links");
  await shown(page, "Your session has ended.");
});

test("a sign-in link and a share link are mailed, and the mail's fate shows", async (t) => {
  const relay = await startRelay();
  t.after(relay.stop);
  const postern = await startPostern(relay.settings);
  t.after(postern.stop);
  const link = await postern.shareFile("notes.txt", "Pegs are set.", { label: "Pegs" });
  await postern.op("users.create", { name: "Ada", email: "ada@example.org", admin: true });
  const { page } = await rig.visit(t, `${postern.url}/console`);
  for (const address of ["nobody@example.org", "ada@example.org"]) {
    await field(page, "Email address").fill(address);
    await press(page, "Mail me a sign-in link");
    await shown(page, "If this address is a user's, a link is on its way.");
  }
  await isAccessible(page);
  await eventually(() => assert.equal(relay.urlsTo("ada@example.org").length, 1));
  const [url] = relay.urlsTo("ada@example.org");
  await page.goto(url);
  await press(page, "Sign in");
  await titled(page, "Share");

  await go(page, `links/${link.id}`);
  await press(page, "Send by email");
  await field(dialog(page), "Recipients").fill(
    '"Roe, Kim" <kim@example.org>; lee@example.org,\nDoe, Max <max@example.org>',
  );
  await press(page, "Send");
  await shown(page, "On its way.");
  await press(page, "Close");
  for (const name of ["kim", "lee", "max"])
    await reads(section(page, "Recipients"), new RegExp(`${name}@example.org Sent`));
  await rig.open(t, { url: relay.urlsTo("lee@example.org")[0] });
  await page.reload();
  await reads(section(page, "History"), /Opened lee@example.org/);

  await follow(page, "Ada");
  await press(page, "Sign out");
  await titled(page, "Sign in");
  await page.goto(url);
  await press(page, "Sign in");
  await shown(page, "This link was used already");
});

test("by keyboard alone, an area is drawn and a watermark set", async (t) => {
  const { target_id } = await rig.postern.shareFolder("Field", jobFiles());
  const { page } = await signIn(rig, t);
  await go(page, `library/collection/${target_id}/share`);
  const button = (name) => page.getByRole("button", { name, exact: true });
  await tabTo(page, button("Share only an area"));
  await keys(page, "Enter");
  await shown(page, "0 corners so far.");
  await tabTo(page, button("Create link"));
  await keys(page, "Enter");
  await shown(page, "The area needs three corners.");

  await tabTo(page, page.getByRole("application"), "Shift+Tab");
  for (const [place, arrow] of ["ArrowRight", "ArrowDown", "ArrowLeft"].entries()) {
    await keys(page, "Enter");
    await shown(page, `${place + 1} corner`);
    await keys(page, arrow);
    await page.locator(".leaflet-pan-anim").waitFor({ state: "detached" });
  }
  await tabTo(page, button("Finish the area"));
  await keys(page, "Enter");
  await tabTo(page, page.locator("summary"));
  await keys(page, "Enter");
  await tabTo(page, field(page, "Watermark"));
  await page.keyboard.type("Draft");
  await keys(page, "Enter");
  await madeLink(page);

  const [{ id }] = (await rig.postern.op("share.link.list", { target_id })).items;
  const { area, watermark, permission } = await rig.postern.record({ id });
  assert.deepEqual([area.coordinates.flat(Infinity).length, watermark, permission], [8, "Draft", "view"]);
});

test("an area beside the imagery and a notice that cannot be mailed are both warned of", async (t) => {
  const { id, target_id } = await rig.postern.shareFolder("Field", jobFiles(), { budget: { tiles: 10 } });
  const { page } = await signIn(rig, t);
  await go(page, `library/collection/${target_id}/share`);
  const choose = async (east) => {
    const ring = [0, 1, 2, 0].map((corner) => ground(east + 10 * corner, 10 * (corner % 2)));
    const buffer = Buffer.from(JSON.stringify({ type: "Polygon", coordinates: [ring] }));
    const chooser = page.waitForEvent("filechooser");
    await press(page, "Area from GeoJSON");
    await (await chooser).setFiles({ name: "field.geojson", mimeType: "application/geo+json", buffer });
  };
  await choose(5000);
  await shown(page, "the link would show nothing");
  await press(page, "Remove the area");
  await choose(0);
  await reads(section(page, "What the recipient gets"), /Photos and reports are not\. Layers/);

  await go(page, `links/${id}`);
  await press(page, "Change");
  await field(dialog(page), "Label").fill("West field");
  await press(page, "Save");
  await shown(page, "this server has no mail relay");
});

test("the preview shows a polygon that lies inside another, and a large area is sent with one tile", async (t) => {
  const { target_id } = await rig.postern.shareFile("may.tif", jobFiles()["may.tif"]);
  const { page } = await signIn(rig, t);
  await go(page, `library/item/${target_id}/share`);
  const circle = (radius, corners) =>
    Array.from({ length: corners + 1 }, (_, corner) => {
      const angle = (2 * Math.PI * (corner % corners)) / corners;
      return ground(radius * Math.cos(angle), radius * Math.sin(angle) - 24);
    });
  const area = { type: "MultiPolygon", coordinates: [[circle(10, 9000)], [circle(4, 12)]] };
  const sent = [];
  page.on("request", (request) => request.url().endsWith("library.tile") && sent.push(request.postDataJSON()));
  const chooser = page.waitForEvent("filechooser");
  await press(page, "Area from GeoJSON");
  const buffer = Buffer.from(JSON.stringify(area));
  await (await chooser).setFiles({ name: "field.geojson", mimeType: "application/geo+json", buffer });

  const map = page.getByRole("application");
  await map.scrollIntoViewIfNeeded();
  await eventually(async () => {
    assert.ok(sent.filter((input) => input.area_key).length > 1);
    assert.ok(isNear(await colorAt(page, await within(map, 0.5, 0.5)()), GRASS));
    assert.ok(!isNear(await colorAt(page, await within(map, 0.97, 0.05)()), GRASS));
  });
  assert.equal(sent.filter((input) => input.area).length, 1);
});

test("a style shows as it is typed, and links open with it once saved", async (t) => {
  const { target_id: item_id } = await rig.postern.shareFile("may.tif", jobFiles()["may.tif"]);
  const { page } = await signIn(rig, t);
  await go(page, `library/item/${item_id}`);
  const spot = within(page.getByRole("application"), 0.5, 0.3);
  await isDrawn(page, spot, GRASS, 60);
  await field(page, "Draw from").selectOption("One band");
  await field(page, "Colours").selectOption("viridis");
  await field(page, "Lowest").fill("0");
  await shown(page, "Give both the lowest and the highest value");
  await field(page, "Highest").fill("1");
  await isDrawn(page, spot, [253, 231, 37]);
  await field(page, "Name").fill("Glare");
  await press(page, "Save as a new style");
  await shown(page, "Links open with this style.");
  const [{ config, is_default }] = (await rig.postern.op("visualization.profiles.list", { item_id })).items;
  assert.deepEqual([config.colormap, config.rescale, is_default], ["viridis", [[0, 1]], true]);
});
