// Working the map.
export const TILES = /\/_tiles\//;

export const tileZooms = (requests) =>
  new Set(requests.flatMap((url) => url.match(/_tiles\/[^/]+\/(\d+)/)?.[1] ?? []).map(Number));

export async function openLayers(page) {
  await page.getByRole("button", { name: "Layers", exact: true }).waitFor();
  const closed = page.getByRole("button", { name: "Layers", exact: true, expanded: false });
  if (await closed.count()) await closed.click();
}

export const layerSwitch = (page, name) => page.getByRole("checkbox", { name });

/** Waits until the map is at rest, every tile is a decoded picture of the profile, and one covers the middle. */
export function allLoaded(page, profile = "") {
  const check = (profile) => {
    const tiles = [...document.querySelectorAll("img.leaflet-tile")];
    const map = document.querySelector(".canvas")?.getBoundingClientRect();
    const isLoaded = (tile) =>
      tile.src.includes(profile) && tile.naturalWidth === 256 && tile.checkVisibility({ visibilityProperty: true });
    const coversMiddle = (tile) => {
      const [box, x, y] = [tile.getBoundingClientRect(), map.x + map.width / 2, map.y + map.height / 2];
      return box.left <= x && x <= box.right && box.top <= y && y <= box.bottom;
    };
    return !document.querySelector(".leaflet-zoom-anim") && tiles.every(isLoaded) && tiles.some(coversMiddle);
  };
  return page.waitForFunction(check, profile);
}
