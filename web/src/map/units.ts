// Metres or feet, as the visitor has chosen.
import * as leaflet from "leaflet";
import type { Unit } from "../answers";
import { segments } from "../controls";
import { fixed, quantity } from "../format";
import { savedUnits } from "../storage";
import { words } from "../words";

const FOOT = 0.3048;
const [FEET_IN_A_MILE, SQUARE_FEET_IN_AN_ACRE] = [5280, 43_560];

let inFeet = savedUnits.read() === "ft";
const listeners: (() => void)[] = [];

export function onUnits(listener: () => void): void {
  listeners.push(listener);
}

export function unitSwitch(): HTMLElement {
  const { node, show } = segments(words.units, { m: words.metres, ft: words.feet }, (unit) => {
    inFeet = unit === "ft";
    savedUnits.keep(unit);
    for (const listener of listeners) listener();
  });
  const refresh = () => show(lengthUnit().name);
  onUnits(refresh);
  refresh();
  return node;
}

export function addScale(map: leaflet.Map): void {
  const scale = leaflet.control.scale({ position: "bottomright" });
  const refresh = () => {
    Object.assign(scale.options, { metric: !inFeet, imperial: inFeet });
    scale.addTo(map);
  };
  onUnits(refresh);
  refresh();
}

export const lengthUnit = () =>
  inFeet ? ({ name: "ft", metres: FOOT } as const) : ({ name: "m", metres: 1 } as const);

/** With all whole units, and decimals until it has so many digits. */
function figure(amount: number, unit: string, digits = 3): string {
  const whole = String(Math.round(amount)).length;
  return `${fixed(amount, amount === 0 ? 0 : Math.max(0, Math.min(2, digits - whole)))}\u00a0${unit}`;
}

export function length(metres: number): string {
  const amount = metres / lengthUnit().metres;
  const [far, farName] = inFeet ? [FEET_IN_A_MILE, "mi"] : [1000, "km"];
  if (amount >= 10 * far) return figure(amount / far, farName);
  return `${fixed(amount, amount < 100 ? 2 : amount < 1000 ? 1 : 0)}\u00a0${lengthUnit().name}`;
}

export function area(squareMetres: number): string {
  const amount = squareMetres / lengthUnit().metres ** 2;
  if (inFeet)
    return amount < 10 * SQUARE_FEET_IN_AN_ACRE ? figure(amount, "ft²") : figure(amount / SQUARE_FEET_IN_AN_ACRE, "ac");
  if (amount < 1e5) return figure(amount, "m²");
  return amount < 1e7 ? figure(amount / 1e4, "ha") : figure(amount / 1e6, "km²");
}

/** Where feet are used, earth is moved by the cubic yard. */
export function volume(cubicMetres: number): string {
  return inFeet ? figure(cubicMetres / (3 * FOOT) ** 3, "yd³", 4) : figure(cubicMetres, "m³", 4);
}

/** A layer's value: a height in the chosen unit, and anything else as it is. */
export function reading(value: number, { unit, metres_per_unit: metres }: Unit, isHeight: boolean): string {
  if (isHeight && metres) return `${fixed((value * metres) / lengthUnit().metres, 2)}\u00a0${lengthUnit().name}`;
  return Number.isInteger(value) && !unit ? fixed(value, 0) : quantity(value, unit);
}
