import { existing } from "./dom";

interface Basemap {
  url: string;
  attribution: string | null;
  /** The base map's hosts, as a Content-Security-Policy names them. */
  source: string;
}

/** The operator's setting, which the server writes into the page. */
export const basemap: Basemap | null = JSON.parse(existing<HTMLMetaElement>("meta[name=basemap]").content);
