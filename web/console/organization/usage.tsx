import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useAccount } from "../account";
import { type Output, op } from "../api";
import { nameOf } from "../links/table";
import { href } from "../route";
import { CapField } from "../ui/cap-field";
import { Budget, Chart } from "../ui/chart";
import { Opener } from "../ui/dialog";
import { Action, Form, type Values, bound, options } from "../ui/form";
import { useLoad } from "../ui/loading";
import { saveFile } from "../ui/save";
import { Section } from "../ui/screen";
import { Empty, Loaded } from "../ui/states";
import { type Column, Table } from "../ui/table";
import { amountOf, fromField, toField, unitName } from "../units";
import { locale, words } from "../words";
import { csvOf } from "./csv";

type Months = Output<"usage.history">["months"];
type Row = Output<"usage.links">["links"][number];

const UNITS = ["views", "tiles", "downloads", "bytes_out"] as const;
const LINKS_SHOWN = 100;
const MOST_LINKS = 100_000;

const months = new Intl.DateTimeFormat(locale, { year: "numeric", month: "short", timeZone: "UTC" });
const monthName = (month: string): string => months.format(new Date(`${month}-01T00:00:00Z`));

function MonthlyBudget({ organization_id }: { organization_id: string }): VNode {
  const budget = useLoad(() => op("usage.budget.get", { organization_id }), []);
  const monthly = budget.value?.monthly ?? {};
  // Setting replaces them all, so those of other crates' units are sent again.
  const units = [...new Set([...UNITS, ...Object.keys(monthly)])];
  const save = async (values: Values) => {
    const caps = units.map((unit) => [unit, fromField(unit, values[unit])]).filter(([, cap]) => cap !== null);
    await op("usage.budget.set", { organization_id, monthly: Object.fromEntries(caps) });
    budget.reload();
  };
  const change = budget.value && (
    <Opener label={words.change} title={words.monthlyBudget}>
      {(close) => (
        <Form label={words.save} submit={(values) => save(values).then(close)}>
          <p>{words.budgetStopsLinks}</p>
          <div class="pair">
            {units.map((unit) => (
              <CapField unit={unit} name={unit} defaultValue={toField(unit, monthly[unit])} />
            ))}
          </div>
        </Form>
      )}
    </Opener>
  );
  return (
    <Section title={words.monthlyBudget} actions={change}>
      <Loaded of={budget}>
        {({ spent }) =>
          Object.keys(monthly).length > 0 ? <Budget budget={monthly} spent={spent} /> : <Empty>{words.noBudget}</Empty>
        }
      </Loaded>
    </Section>
  );
}

function ByLink({ organization_id, history }: { organization_id: string; history: Months }): VNode {
  const [month, setMonth] = useState(history.at(-1)?.month ?? "");
  const usage = useLoad(() => op("usage.links", { organization_id, month, limit: LINKS_SHOWN }), [month]);
  const save = async () => {
    const { links } = await op("usage.links", { organization_id, month, limit: MOST_LINKS });
    const rows = links.map((row) => [
      month,
      row.link_id,
      row.label,
      ...UNITS.map((unit) => row[unit]),
      row.budget?.tiles ?? null,
      row.budget?.bytes_out ?? null,
    ]);
    const name = links.length < MOST_LINKS ? `usage-${month}.csv` : `usage-${month}-busiest-${MOST_LINKS}.csv`;
    saveFile(name, csvOf([["month", "link_id", "label", ...UNITS, "budget_tiles", "budget_bytes_out"], ...rows]));
  };
  const actions = (
    <>
      <select aria-label={words.month} {...bound(month, setMonth)}>
        {options(Object.fromEntries(history.map((it) => [it.month, monthName(it.month)]).reverse()))}
      </select>
      <Action run={save}>{words.exportCsv}</Action>
    </>
  );
  const columns: Column<Row>[] = [
    [
      words.link,
      (row) => (
        <a href={href("links", row.link_id)} dir="auto">
          {nameOf(row)}
        </a>
      ),
    ],
    ...UNITS.map((unit): Column<Row> => [unitName(unit), (row) => amountOf(unit, row[unit]), "amount"]),
    [words.budget, (row) => row.budget && <Budget budget={row.budget} spent={row.spent} />],
  ];
  return (
    <Section title={words.byLink} actions={actions}>
      <Loaded of={usage}>
        {({ links }) => <Table name={words.byLink} rows={links} columns={columns} empty={words.noUsage} />}
      </Loaded>
      {usage.value?.links.length === LINKS_SHOWN && <p class="muted aside">{words.onlyBusiest(LINKS_SHOWN)}</p>}
    </Section>
  );
}

/** Oldest first, with the months in which nothing was used. */
async function lastYear(organization_id: string): Promise<Months> {
  const [history, { month: latest }] = await Promise.all([
    op("usage.history", { organization_id, months: 12 }),
    op("usage.current", { organization_id, limit: 1 }),
  ]);
  return Array.from({ length: 12 }, (_, place) => {
    const start = new Date(`${latest}-01T00:00:00Z`);
    start.setUTCMonth(start.getUTCMonth() + place - 11);
    const month = start.toJSON().slice(0, 7);
    return (
      history.months.find((it) => it.month === month) ?? {
        month,
        totals: { views: 0, tiles: 0, downloads: 0, bytes_out: 0 },
      }
    );
  });
}

export function Usage(): VNode {
  const { organization_id, admin } = useAccount().user;
  const id = organization_id ?? "";
  return (
    <Loaded of={useLoad(() => lastYear(id), [])}>
      {(history) => (
        <>
          <Section title={words.byMonth}>
            <div class="charts">
              {UNITS.map((unit) => (
                <Chart unit={unit} bars={history.map(({ month, totals }) => [monthName(month), totals[unit]])} />
              ))}
            </div>
          </Section>
          {admin && <MonthlyBudget organization_id={id} />}
          <ByLink organization_id={id} history={history} />
        </>
      )}
    </Loaded>
  );
}
