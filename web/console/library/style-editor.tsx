// Styles are tried on the map as they are typed, and reach recipients once they are saved.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Entry, type Output, op, targetOf } from "../api";
import { type Layer, MapView } from "../map/view";
import { Confirm } from "../ui/dialog";
import { Action, Check, Field, Form, type Values, bound, options } from "../ui/form";
import { useLoad } from "../ui/loading";
import { Section } from "../ui/screen";
import { Failure, Loaded } from "../ui/states";
import { words } from "../words";
import { Contents } from "./contents";
import { COLORMAPS, OWN_COLOURS, type Style, type StyleFields, fieldsOf, hasOneValue, styleOf } from "./style";

const TITLES = new Map(Object.entries(words.styles));

function Fields({ fields, onChange }: { fields: StyleFields; onChange(fields: StyleFields): void }): VNode {
  const text = (key: "kind" | "expression" | "colormap" | "low" | "high") =>
    bound(fields[key], (value) => onChange({ ...fields, [key]: value }));
  const band = (label: string, place: number) => (
    <Field label={label}>
      <input
        type="number"
        min={1}
        required
        {...bound(fields.bands[place] ?? "", (value) =>
          onChange({ ...fields, bands: fields.bands.map((it, at) => (at === place ? value : it)) }),
        )}
      />
    </Field>
  );
  const colormaps = Object.fromEntries(
    [...COLORMAPS, fields.colormap].map((name) => [name, name === OWN_COLOURS ? words.ownColours : name]),
  );
  return (
    <>
      <Field label={words.drawFrom}>
        <select {...text("kind")}>{options(words.styleKinds)}</select>
      </Field>
      {fields.kind === "rgb" && (
        <div class="pair">{[words.bands.red, words.bands.green, words.bands.blue].map(band)}</div>
      )}
      {fields.kind === "singleband" && band(words.bandNumber, 0)}
      {fields.kind === "expression" && (
        <Field label={words.styleKinds.expression} hint={words.formulaHint}>
          <input class="code" required spellcheck={false} autocapitalize="off" {...text("expression")} />
        </Field>
      )}
      {hasOneValue(fields) && (
        <Field label={words.colours}>
          <select {...text("colormap")}>{options(colormaps)}</select>
        </Field>
      )}
      <div class="pair">
        <Field label={words.lowest}>
          <input type="number" step="any" placeholder={words.automatic} {...text("low")} />
        </Field>
        <Field label={words.highest}>
          <input type="number" step="any" placeholder={words.automatic} {...text("high")} />
        </Field>
      </div>
      {hasOneValue(fields) && (
        <Check
          label={words.shadeAsRelief}
          checked={fields.hillshade}
          onChange={(hillshade) => onChange({ ...fields, hillshade })}
        />
      )}
    </>
  );
}

interface EditorProps {
  entry: Entry;
  layer: Layer;
}

function Editor({
  entry,
  layer,
  profiles,
  reload,
}: EditorProps & { profiles: Output<"visualization.profiles.list">; reload(): void }): VNode {
  const { items: saved, builtin } = profiles;
  const all = [...saved, ...builtin.filter(({ name }) => !saved.some((it) => it.name === name))];
  const [name, setName] = useState("");
  const [edited, setEdited] = useState<StyleFields>();
  const usual = [saved.find((it) => it.is_default)?.name, "classes", "elevation", "default"];
  const [chosen] = [name, ...usual].flatMap((wanted) => all.filter((it) => it.name === wanted));
  const own = saved.find((it) => it === chosen);
  const fields = edited ?? fieldsOf((chosen ?? { type: "rgb" }) as Style);
  const choose = (next: string) => [setName(next), setEdited(undefined)];
  const current = () => (edited || !chosen ? styleOf(fields) : ({ type: chosen.type, config: chosen.config } as Style));

  let [style, mistake]: [Style?, unknown?] = [];
  try {
    style = current();
  } catch (failure) {
    mistake = failure;
  }
  const save = async ({ name = "", is_default }: Values) => {
    await op("visualization.profile.create", {
      item_id: entry.id,
      name,
      is_default: Boolean(is_default),
      ...current(),
    });
    choose(name);
    reload();
  };
  const ownId = own && { item_id: entry.id, profile_id: own.id };
  const title = ({ name }: { name: string }) =>
    saved.some((it) => it.name === name) ? name : (TITLES.get(name) ?? name);
  return (
    <div class="columns">
      <Section title={words.map}>
        <MapView layer={layer} drawing={{ ...targetOf(entry), style }} />
        <Failure failure={mistake} />
        <Contents entry={entry} />
      </Section>
      <Section title={words.style}>
        <Field label={words.startFrom} hint={own?.is_default ? words.linksOpenWithIt : undefined}>
          <select {...bound(chosen?.name ?? "", choose)}>
            {all.map((it) => (
              <option key={it.name} value={it.name}>
                {title(it)}
              </option>
            ))}
          </select>
        </Field>
        {ownId && (
          <div class="buttons">
            {!own.is_default && (
              <Action run={() => op("visualization.profile.set_default", ownId).then(reload)}>
                {words.openLinksWithIt}
              </Action>
            )}
            <Confirm
              label={words.remove}
              loses={words.styleLoses}
              run={() => op("visualization.profile.delete", ownId).then(reload)}
            />
          </div>
        )}
        <Form label={words.saveStyle} done={words.saved} submit={save}>
          <Fields fields={fields} onChange={setEdited} />
          <Field label={words.name}>
            <input name="name" required maxLength={256} dir="auto" />
          </Field>
          <Check label={words.openLinksWithIt} name="is_default" checked />
        </Form>
      </Section>
    </div>
  );
}

export function StyleEditor(props: EditorProps): VNode {
  const profiles = useLoad(() => op("visualization.profiles.list", { item_id: props.entry.id }), []);
  return <Loaded of={profiles}>{(value) => <Editor {...props} profiles={value} reload={profiles.reload} />}</Loaded>;
}
