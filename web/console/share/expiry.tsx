import type { VNode } from "preact";
import { type Policy, useAccount } from "../account";
import type { Input } from "../api";
import { Field, bound, options } from "../ui/form";
import { words } from "../words";

export interface Expiry {
  /** A number of days, `date`, `never` or `kept`. */
  choice: string;
  date: string;
}

const SPANS = [1, 7, 30, 90, 365];
const DAY = 86_400_000;

export const KEPT: Expiry = { choice: "kept", date: "" };

export const usualExpiry = ({ max_expiry_days }: Policy): Expiry => ({
  choice: String(Math.min(7, max_expiry_days ?? 7)),
  date: "",
});

export function expiryInput({
  choice,
  date,
}: Expiry): Pick<Input<"share.link.update">, "expires_at" | "expires_in_days"> {
  if (choice === "kept") return {};
  if (choice === "never") return { expires_at: null };
  // To the end of that day, where the sharer is.
  return choice === "date"
    ? { expires_at: new Date(`${date}T23:59:59`).toISOString() }
    : { expires_in_days: Number(choice) };
}

function dateIn(days: number): string {
  const then = new Date(Date.now() + days * DAY);
  return new Date(then.getTime() - then.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);
}

interface ExpiryProps {
  value: Expiry;
  onChange(value: Expiry): void;
  /** Of a link that exists. The policy counts its life from then. */
  createdAt?: string;
}

/** Offers only what the policy allows. */
export function ExpiryField({ value, onChange, createdAt }: ExpiryProps): VNode {
  const { max_expiry_days: cap, allow_no_expiry } = useAccount().user.policy;
  const most =
    cap === null ? null : cap - (createdAt ? Math.max(1, Math.ceil((Date.now() - Date.parse(createdAt)) / DAY)) : 0);
  const spans = most === null ? SPANS : [...SPANS.filter((days) => days < most), most].filter((days) => days > 0);
  return (
    <div class="pair">
      <Field label={words.expires} hint={cap === null ? undefined : words.policyCap(cap)}>
        <select {...bound(value.choice, (choice) => onChange({ ...value, choice }))}>
          {createdAt && options({ kept: words.asBefore })}
          {options(Object.fromEntries(spans.map((days) => [days, words.inDays(days)])))}
          {spans.length > 0 && options({ date: words.onADate })}
          {allow_no_expiry && cap === null && options({ never: words.never })}
        </select>
      </Field>
      {value.choice === "date" && (
        <Field label={words.lastDay}>
          <input
            type="date"
            required
            min={dateIn(0)}
            max={dateIn((most ?? 36_500) - 1)}
            {...bound(value.date, (date) => onChange({ ...value, date }))}
          />
        </Field>
      )}
    </div>
  );
}
