import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { FileButton } from "../ui/file-button";
import { useTask } from "../ui/form";
import { Icon } from "../ui/icon";
import { Failure } from "../ui/states";
import { words } from "../words";
import { type Found, type Selection, chosen, dropped, select } from "./selection";

export function DropZone({ onSelect }: { onSelect(selection: Selection): void }): VNode {
  const [isOver, setOver] = useState(false);
  const reading = useTask();
  const take = (found: Found[] | Promise<Found[]>) => reading.run(async () => onSelect(select(await found)));
  return (
    <div
      class={isOver ? "drop-zone over" : "drop-zone"}
      onDragOver={() => setOver(true)}
      onDragLeave={() => setOver(false)}
      onDrop={({ dataTransfer }) => {
        setOver(false);
        if (dataTransfer) void take(dropped(dataTransfer));
      }}
    >
      {reading.state === "busy" ? <span class="spinner" /> : <Icon name="folder" />}
      <h2>{words.dropHere}</h2>
      <p class="muted">{words.whatCanBeShared}</p>
      <div class="buttons">
        <FileButton label={words.chooseFiles} takes="files" onChoose={(files) => take(chosen(files))} />
        <FileButton label={words.chooseFolder} takes="folder" onChoose={(files) => take(chosen(files))} />
      </div>
      <Failure failure={reading.failure} />
    </div>
  );
}
