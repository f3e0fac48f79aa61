import type { VNode } from "preact";
import { moment } from "../../src/format";
import { locale } from "../words";

const times = new Intl.DateTimeFormat(locale, { dateStyle: "medium", timeStyle: "short" });

export function Time({ of, otherwise = "–" }: { of: string | null; otherwise?: string }): VNode {
  if (!of) return <>{otherwise}</>;
  return (
    <time dateTime={of} title={moment(of)}>
      {times.format(new Date(of))}
    </time>
  );
}
