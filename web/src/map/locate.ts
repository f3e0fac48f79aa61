// "Where am I": a dot that follows the visitor. The position never leaves the browser.
import * as leaflet from "leaflet";
import { iconButton, showNotice } from "../controls";
import { words } from "../words";
import type { Camera } from "./camera";
import { length } from "./units";

export function locateButton(camera: Camera, site: () => leaflet.LatLngBounds): HTMLElement {
  const { map } = camera;
  const halo = leaflet.circle([0, 0], { radius: 1, className: "halo", interactive: false });
  const dot = leaflet.circleMarker([0, 0], { radius: 7, className: "here", interactive: false });
  let watch: number | undefined;

  const stop = () => {
    if (watch !== undefined) navigator.geolocation.clearWatch(watch);
    watch = undefined;
    node.setAttribute("aria-pressed", "false");
    for (const mark of [halo, dot]) mark.remove();
  };
  const found = ({ coords }: GeolocationPosition) => {
    const [spot, isFirst] = [leaflet.latLng(coords.latitude, coords.longitude), !map.hasLayer(dot)];
    halo.setLatLng(spot).setRadius(coords.accuracy).addTo(map);
    dot.setLatLng(spot).addTo(map);
    if (!isFirst) return;
    if (site().contains(spot)) return void map.panTo(spot);
    // Going there alone would leave the visitor on a blank.
    camera.fit(spot.toBounds(1).extend(site()).pad(0.1), false);
    showNotice(words.awayFromMap(length(spot.distanceTo(site().getCenter()))));
  };
  const failed = (failure: GeolocationPositionError) => {
    const isDenied = failure.code === failure.PERMISSION_DENIED;
    // A signal that is lost for a moment comes back.
    if (!isDenied && map.hasLayer(dot)) return;
    stop();
    showNotice(isDenied ? words.locationDenied : words.locationUnknown);
  };
  const node = iconButton("locate", words.whereAmI, () => {
    if (watch !== undefined) return stop();
    if (!isSecureContext) return void showNotice(words.locationNeedsHttps);
    node.setAttribute("aria-pressed", "true");
    watch = navigator.geolocation.watchPosition(found, failed, { enableHighAccuracy: true, timeout: 30_000 });
  });
  stop();
  return node;
}
