// Fetching previews from a server that makes two at a time, and turns others away when too many wait.
import { isRefusal, request } from "../api";
import { element, pause } from "../dom";

const TRIES = 6;

export async function fetchPreview(url: string): Promise<Response> {
  for (let tries = 1; ; tries++) {
    try {
      return await request(url, { cache: "default" });
    } catch (failure) {
      if (tries === TRIES || !isRefusal(failure, 429, 503)) throw failure;
      await pause(Math.max(1, failure.retryAfterSeconds) * 1000);
    }
  }
}

function load(src: string, alt: string): Promise<HTMLImageElement> {
  return new Promise((resolve, onerror) => {
    const picture = element("img", { alt, draggable: false, onload: () => resolve(picture), onerror, src });
  });
}

export async function loadPicture(url: string, alt: string): Promise<HTMLImageElement> {
  try {
    return await load(url, alt);
  } catch {
    // An <img> does not tell why it failed. This does, or waits until the picture is there.
    await (await fetchPreview(url)).blob();
    return load(url, alt);
  }
}
