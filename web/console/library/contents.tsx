import type { VNode } from "preact";
import { fileSize } from "../../src/format";
import type { Entry } from "../api";
import { Facts } from "../ui/screen";
import { words } from "../words";
import type { Listed } from "./thumbnail";

const NAMES_SHOWN = 12;

export function extentOf({ target_type, files, size }: Listed): string {
  return target_type === "collection" || files > 1 ? `${words.fileCount(files)} · ${fileSize(size)}` : fileSize(size);
}

function some(lines: VNode[]): VNode | false {
  const more = lines.length - NAMES_SHOWN;
  return (
    lines.length > 0 && (
      <ul class="plain">
        {lines.slice(0, NAMES_SHOWN).map((line) => (
          <li>{line}</li>
        ))}
        {more > 0 && <li class="muted">{words.andMore(more)}</li>}
      </ul>
    )
  );
}

export function Contents({ entry, hasSize = true }: { entry: Entry; hasSize?: boolean }): VNode {
  return (
    <Facts
      facts={[
        [words.size, hasSize && extentOf(entry)],
        [words.layers, some(entry.layers.map(({ name }) => <bdi>{name}</bdi>))],
        [
          words.notOnTheMap,
          some(
            entry.undrawn.map(({ name, reason }) => (
              <>
                <bdi>{name}</bdi>:{" "}
                <span class="muted" lang="en">
                  {reason}
                </span>
              </>
            )),
          ),
        ],
      ]}
    />
  );
}
