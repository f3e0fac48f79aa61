import type { VNode } from "preact";
import { amountOf, unitName } from "../units";
import { words } from "../words";

export type Bar = [name: string, amount: number];

/** Bars are the items of a list, which a screen reader reads out. */
export function Chart({ unit, bars }: { unit: string; bars: Bar[] }): VNode {
  const highest = Math.max(...bars.map(([, amount]) => amount));
  const told = ([name, amount]: Bar) => `${name}: ${amountOf(unit, amount)}`;
  return (
    <figure class="chart">
      <figcaption>
        {unitName(unit)} <span class="muted">{highest > 0 && words.atMost(amountOf(unit, highest))}</span>
      </figcaption>
      <ol>
        {bars.map((bar) => (
          <li title={told(bar)} aria-hidden={bar[1] === 0}>
            {bar[1] > 0 && <i style={{ height: `${(bar[1] / highest) * 100}%` }} />}
            <span class="unseen">{told(bar)}</span>
          </li>
        ))}
      </ol>
      <div class="muted" aria-hidden="true">
        <span>{bars[0]?.[0]}</span>
        <span>{bars.at(-1)?.[0]}</span>
      </div>
    </figure>
  );
}

interface Spending {
  budget: Record<string, number> | null;
  spent: Record<string, number> | null;
}

export function Budget({ budget, spent }: Spending): VNode {
  return (
    <>
      {Object.entries(budget ?? {}).map(([unit, cap]) => {
        const amount = spent?.[unit] ?? 0;
        return (
          <label key={unit} class={amount >= cap ? "budget used-up" : "budget"}>
            {unitName(unit)}: {words.partOf(amountOf(unit, amount), amountOf(unit, cap))}
            <progress max={cap || 1} value={cap ? amount : 1} />
          </label>
        );
      })}
    </>
  );
}
