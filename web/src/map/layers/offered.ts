// The layers that a link's map has.
import type { FilesVisit, Layer, Layers } from "../../answers";
import { layers, tileJson } from "../../api";
import { words } from "../../words";

export const NO_LAYERS: Layers = { layers: [], undrawn: [] };

export async function offeredLayers(visit: FilesVisit): Promise<Layers> {
  if (visit.target_type === "collection") return layers();
  if (!visit.target.is_raster || !visit.shows.includes("maps")) return visit.browse ? layers() : NO_LAYERS;
  // This fails, with the cause, for an image that cannot be placed.
  const [whole, all] = await Promise.all([tileJson(""), layers()]);
  const rasters = all.layers.filter(({ kind }) => kind === "raster");
  const vectors = visit.browse ? all.layers.filter(({ kind }) => kind === "vector") : [];
  // Saved profiles belong to the item, and count the bands of all its files.
  const item: Layer = {
    id: "",
    name: visit.target.name,
    kind: "raster",
    content: "picture",
    features: null,
    bounds: whole.bounds,
  };
  if (rasters.length < 2) rasters[0] = { ...item, ...rasters[0], id: "" };
  else if (whole.profiles.some(({ saved }) => saved)) rasters.unshift({ ...item, name: words.wholeItem });
  return { layers: [...rasters, ...vectors], undrawn: visit.browse ? all.undrawn : [] };
}
