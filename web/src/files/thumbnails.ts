// Thumbnails cost the server work and the sharer money, so only those in view are asked for, a few at a time.
import type { SharedFile } from "../answers";
import { previewUrl } from "../api";
import { loadPicture } from "../viewer/previews";

const WIDTH = 320;
const AT_ONCE = 3;

const files = new WeakMap<Element, SharedFile>();
const inView = new Set<Element>();
let loading = 0;

const observer = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (isIntersecting && files.has(target)) inView.add(target);
    else inView.delete(target);
  }
  loadSome();
});

function loadSome(): void {
  for (const holder of inView) {
    const file = files.get(holder);
    if (loading >= AT_ONCE || !file) return;
    inView.delete(holder);
    files.delete(holder);
    observer.unobserve(holder);
    loading++;
    loadPicture(previewUrl(file, { width: WIDTH }), "")
      // One that fails keeps its icon, and opening the file tells why.
      .then((picture) => holder.replaceChildren(picture), String)
      .finally(() => {
        loading--;
        loadSome();
      });
  }
}

export function showThumbnail(holder: Element, file: SharedFile): void {
  files.set(holder, file);
  observer.observe(holder);
}
