// "Use in QGIS": the addresses of a layer, and a way to get ones that last as long as the link.
import type { TileJson, Visit } from "../answers";
import { isRefusal, lastingTileJson, tileJson } from "../api";
import { aside, button, labelled, note, offer, primary, segments, showDialog, spinner } from "../controls";
import { box, element, fill, turns } from "../dom";
import { moment } from "../format";
import { whyInterrupted, whyNotOpened } from "../messages";
import { knownPassword, revealButton, withPassword } from "../password";
import { words } from "../words";
import type { Raster } from "./layers/raster";
import type { Stack } from "./layers/stack";

type Protocol = "xyz" | "wmts";

async function copy(field: HTMLTextAreaElement): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(field.value);
    return true;
  } catch {
    // Plain http has no clipboard API, and a frame may be denied it.
    field.focus();
    field.select();
    return document.execCommand("copy");
  }
}

function lifetime({ expires_at }: TileJson): string {
  return expires_at.startsWith("9999") ? words.urlLasts : words.urlExpires(moment(expires_at));
}

function addresses(tiles: TileJson): HTMLElement {
  const field = element("textarea", { readOnly: true, rows: 3, spellcheck: false, onfocus: () => field.select() });
  const [steps, status] = [element("ol"), element("p", { className: "copied", role: "status" })];
  const choose = (protocol: Protocol) => {
    protocols.show(protocol);
    field.value = protocol === "xyz" ? tiles.tiles[0] : tiles.wmts;
    field.setAttribute("aria-label", `${protocol.toUpperCase()} URL`);
    fill(
      steps,
      ...(protocol === "xyz" ? words.xyzSteps(tiles.maxzoom) : words.wmtsSteps).map((step) => element("li", {}, step)),
    );
    fill(status);
  };
  const protocols = segments<Protocol>(words.protocol, { xyz: "XYZ", wmts: "WMTS" }, choose);
  const copyButton = button("copy", words.copy, async () =>
    fill(status, (await copy(field)) ? words.copied : words.copyByHand),
  );
  choose("xyz");
  return box(
    "addresses",
    protocols.node,
    field,
    box("row", primary(copyButton), status),
    steps,
    aside(lifetime(tiles)),
  );
}

/** After a reload the page has a grant but no password, and a grant cannot renew itself. */
function passwordForm(submit: (typed: string) => Promise<void>): HTMLElement {
  const input = element("input", {
    type: "password",
    autocomplete: "off",
    autocapitalize: "none",
    "aria-label": words.password,
  });
  const refusal = element("p", { className: "refusal", role: "alert" });
  const send = element("button", { className: "button" }, words.getLastingUrl);
  const onsubmit = async (event: Event) => {
    event.preventDefault();
    fill(refusal);
    await submit(input.value).catch((failure) =>
      fill(refusal, isRefusal(failure, 401) ? words.wrongPassword : whyNotOpened(failure)),
    );
  };
  const secret = box("secret", input, revealButton(input));
  return element(
    "form",
    { className: "lasting", onsubmit },
    element("p", {}, words.lastingNeedsPassword),
    secret,
    refusal,
    send,
  );
}

export function useInQgis(visit: Visit, stack: Stack): void {
  const { rasters, shownRasters } = stack;
  const chooser = offer(
    element("select"),
    rasters.map(({ info }) => [info.id, info.name]),
    (shownRasters[0] ?? rasters[0])?.info.id ?? "",
  );
  const content = element("div");
  const nextTurn = turns();

  const show = async (layer?: Raster) => {
    if (!layer) return;
    const isLatest = nextTurn();
    fill(content, box("centred", spinner()));
    try {
      const brief = await tileJson(layer.info.id, layer.profile);
      const lasting = (password: string) => lastingTileJson(password, layer.info.id, brief.profile);
      const [password, end] = [knownPassword(), visit.link_expires_at];
      // Where views are limited, a call with the password would spend one.
      const couldLast =
        visit.remaining_views === null && (!end || Date.parse(end) > Date.parse(brief.expires_at) + 1000);
      // Someone else's guesses can lock the password out, while the visit's own URL still works.
      const orBrief = (failure: unknown) => (isRefusal(failure, 429) ? brief : Promise.reject(failure));
      const tiles = couldLast && password !== null ? await lasting(password).catch(orBrief) : brief;
      if (!isLatest()) return;
      const ask = async (typed: string) => {
        fill(content, addresses(await withPassword(typed, lasting)));
        content.querySelector<HTMLElement>(".primary")?.focus();
      };
      fill(content, addresses(tiles), couldLast && password === null && passwordForm(ask));
    } catch (failure) {
      if (isLatest()) fill(content, note(whyInterrupted(failure)));
    }
  };
  chooser.onchange = () => show(rasters[chooser.selectedIndex]);
  showDialog(words.useInQgis, rasters.length > 1 && labelled(words.layer, chooser), content);
  void show(rasters[chooser.selectedIndex]);
}
