import type { ComponentChildren, VNode } from "preact";
import { useEffect, useId, useRef } from "preact/hooks";
import { brandName } from "./brand";
import { Icon } from "./icon";

/** Takes the focus, so that a screen reader tells of the new screen and Tab goes on from its top. */
export function Title({ children }: { children: string }): VNode {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    scrollTo(0, 0);
    heading.current?.focus({ preventScroll: true });
  }, []);
  useEffect(() => void (document.title = `${children} · ${brandName}`), [children]);
  return (
    <h1 ref={heading} tabIndex={-1}>
      <bdi>{children}</bdi>
    </h1>
  );
}

interface Titled {
  title: string;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

export function Screen({ title, back, actions, children }: Titled & { back?: [href: string, text: string] }): VNode {
  return (
    <>
      {back && (
        <a class="back" href={back[0]}>
          <Icon name="left" />
          {back[1]}
        </a>
      )}
      <div class="head">
        <Title>{title}</Title>
        {actions && <div class="buttons">{actions}</div>}
      </div>
      {children}
    </>
  );
}

export function Section({ title, actions, narrow, children }: Titled & { narrow?: boolean }): VNode {
  const id = useId();
  return (
    <section class={narrow ? "card stack narrow" : "card stack"} aria-labelledby={id}>
      <div class="head">
        <h2 id={id}>{title}</h2>
        {actions && <div class="buttons">{actions}</div>}
      </div>
      {children}
    </section>
  );
}

/** Those without a value are left out. */
export function Facts({ facts }: { facts: [name: string, value: ComponentChildren][] }): VNode {
  return (
    <dl class="facts">
      {facts
        .filter(([, value]) => value)
        .map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}
