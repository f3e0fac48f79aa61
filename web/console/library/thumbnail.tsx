import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { type Output, op, targetOf } from "../api";
import { Icon } from "../ui/icon";
import { useLoad, useObjectUrl } from "../ui/loading";

export type Listed = Output<"library.list">["items"][number];

const ICONS = { item: "file", collection: "folder", document: "text" } as const;

/** Fetched once it is in sight. What has no picture, or fails to give one, keeps its icon. */
export function Thumbnail({ entry, large }: { entry: Listed; large?: boolean }): VNode {
  const frame = useRef<HTMLDivElement>(null);
  const [isWanted, setWanted] = useState(false);
  useEffect(() => {
    if (!frame.current || entry.pictures === 0) return;
    const observer = new IntersectionObserver((seen) => seen.some((it) => it.isIntersecting) && setWanted(true));
    observer.observe(frame.current);
    return () => observer.disconnect();
  }, []);
  const { value } = useLoad(
    async (signal) => (isWanted ? op("library.thumbnail", targetOf(entry), signal) : undefined),
    [isWanted],
  );
  const url = useObjectUrl(value);
  return (
    <div ref={frame} class={large ? "thumbnail large" : "thumbnail"}>
      {url ? <img src={url} alt="" /> : <Icon name={ICONS[entry.target_type]} />}
    </div>
  );
}
