// Usage: node build.js FOLDER. Writes page/ and console/, each with an index.html, and assets/ with each file beside
// its gzipped copy. They are built apart, so that nothing of the console reaches a recipient.
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { basename, extname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

const root = fileURLToPath(new URL(".", import.meta.url));

async function buildSite(site, template, entryPoints) {
  const output = resolve(process.argv[2] ?? join(root, "dist"), site);
  const assets = join(output, "assets");
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: [...entryPoints, "src/icon.svg"],
    entryNames: "postern-[hash]",
    // The readers of Markdown and tables are fetched when a file needs them.
    chunkNames: "part-[hash]",
    splitting: true,
    format: "esm",
    charset: "utf8",
    outdir: assets,
    bundle: true,
    minify: true,
    target: ["es2022", "safari15.4"],
    // Leaflet's pictures belong to controls that are not used.
    loader: { ".png": "empty", ".svg": "copy" },
    write: false,
  });

  await rm(assets, { recursive: true, force: true });
  await mkdir(assets, { recursive: true });
  let html = await readFile(join(root, template), "utf8");
  for (const { path, contents } of outputFiles) {
    await writeFile(path, contents);
    await writeFile(`${path}.gz`, gzipSync(contents, { level: 9 }));
    const name = basename(path);
    if (name.startsWith("postern-")) html = html.replaceAll(`{{asset${extname(name)}}}`, `_assets/${name}`);
  }
  await writeFile(join(output, "index.html"), html);
}

await buildSite("page", "src/index.html", ["src/main.ts", "src/styles/main.css"]);
await buildSite("console", "console/index.html", ["console/main.tsx", "console/styles/main.css"]);
