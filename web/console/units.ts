// Metered amounts, as they are shown and typed.
import { fileSize, number } from "../src/format";
import { words } from "./words";

const GIGABYTE = 1e9;
const NAMES = new Map(Object.entries(words.meteredUnits));

export const count = (amount: number): string => number(amount, {});

/** An operation from another crate may meter a unit of its own. */
export const unitName = (unit: string): string => NAMES.get(unit) ?? unit;

export const amountOf = (unit: string, amount: number): string => (unit === "bytes_out" ? fileSize : count)(amount);

/** Bytes are typed as gigabytes. */
export function toField(unit: string, amount: number | null | undefined): string {
  return amount === null || amount === undefined ? "" : String(unit === "bytes_out" ? amount / GIGABYTE : amount);
}

export function fromField(unit: string, text = ""): number | null {
  return text === "" ? null : Math.round(Number(text) * (unit === "bytes_out" ? GIGABYTE : 1));
}

export const numberOrNull = (text = ""): number | null => (text === "" ? null : Number(text));
