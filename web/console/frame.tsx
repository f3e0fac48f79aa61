// The bar at the top, and the screen that the URL names.
import type { VNode } from "preact";
import { type Project, chooseProject, useAccount, useMayEdit, useProject } from "./account";
import { LibraryEntry, ShareEntry } from "./library/entry";
import { Library } from "./library/list";
import { LinkDetail } from "./links/detail";
import { Links } from "./links/list";
import { Operations } from "./operations/screen";
import { Organization } from "./organization/screen";
import { Profile } from "./profile";
import { href, route } from "./route";
import { Share, UploadNotice } from "./share/screen";
import { useStore } from "./store";
import { Brand } from "./ui/brand";
import { Screen } from "./ui/screen";
import { Empty } from "./ui/states";
import { words } from "./words";

function Missing({ title, text }: { title: string; text: string }): VNode {
  return (
    <Screen title={title}>
      <Empty>{text}</Empty>
    </Screen>
  );
}

function screenAt([screen, first, second, third]: string[], project: Project | undefined): VNode {
  if (screen === "operations") return <Operations id={first} />;
  if (screen === "profile") return <Profile />;
  if (!project) return <Missing title={words.noProject} text={words.askForProject} />;
  if (screen === "organization") return <Organization tab={first} id={second} />;
  if (screen === "share") return <Share project={project} />;
  if (screen === "links") return first ? <LinkDetail id={first} /> : <Links project={project} />;
  if (screen === "library" && !first) return <Library project={project} />;
  if (screen === "library" && second && (first === "item" || first === "collection" || first === "document")) {
    const target = { target_type: first, target_id: second } as const;
    return third === "share" ? <ShareEntry target={target} /> : <LibraryEntry target={target} />;
  }
  return <Missing title={words.noSuchScreen} text={words.chooseAbove} />;
}

export function Frame(): VNode {
  const [{ user, projects }, project] = [useAccount(), useProject()];
  const mayShare = useMayEdit(project?.id);
  const [named, ...rest] = useStore(route);
  const screen = !named || named === "sign-in" || named === "share" ? (mayShare ? "share" : "links") : named;
  const screens = (["share", "links", "library", "organization", "operations"] as const).slice(mayShare ? 0 : 1);
  const current = (name: string) => (name === screen ? "page" : undefined);
  return (
    <>
      <header class="top-bar">
        <Brand />
        <nav aria-label={words.mainMenu}>
          {screens.map((name) => (
            <a href={href(name)} aria-current={current(name)}>
              {words.screens[name]}
            </a>
          ))}
        </nav>
        {projects.length > 1 && (
          <select
            aria-label={words.project}
            value={project?.id}
            onChange={(event) => chooseProject(event.currentTarget.value)}
          >
            {projects.map(({ id, name }) => (
              <option key={id} value={id}>
                {name}
              </option>
            ))}
          </select>
        )}
        <a class="me" href={href("profile")} aria-current={current("profile")} dir="auto">
          {user.name}
        </a>
      </header>
      <main key={[project?.id, screen, ...rest].join("/")} class="screen">
        {screen !== "share" && <UploadNotice />}
        {screenAt([screen, ...rest], project)}
      </main>
    </>
  );
}
