import type { VNode } from "preact";
import { useRef } from "preact/hooks";

interface FileButtonProps {
  label: string;
  takes: "file" | "files" | "folder";
  onChoose(files: File[]): void;
}

export function FileButton({ label, takes, onChoose }: FileButtonProps): VNode {
  const input = useRef<HTMLInputElement>(null);
  const open = () => {
    if (!input.current) return;
    // Emptied, so that the same choice counts again.
    Object.assign(input.current, {
      value: "",
      webkitdirectory: takes === "folder",
      multiple: takes === "files",
    }).click();
  };
  return (
    <>
      <button type="button" class="button" onClick={open}>
        {label}
      </button>
      <input ref={input} type="file" hidden onChange={(event) => onChoose([...(event.currentTarget.files ?? [])])} />
    </>
  );
}
