import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

export default [
  { ignores: ["dist/"] },
  js.configs.recommended,
  ...typescript.configs.strict,
  { files: ["**/*.js"], languageOptions: { globals: globals.node } },
  // Tests hand functions to the browser.
  { files: ["tests/**"], languageOptions: { globals: globals.browser } },
  {
    files: ["console/**", "src/**"],
    rules: {
      "no-restricted-syntax": [
        "error",
        { selector: "JSXAttribute[name.name='dangerouslySetInnerHTML']", message: "Users' text must stay text." },
      ],
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
          property,
          message: "Shared text must stay text: build nodes with element().",
        })),
        ...["setUrl", "redraw"].map((property) => ({
          property,
          message: "Between whole zooms Leaflet then asks for tiles that do not exist: make a new layer.",
        })),
      ],
    },
  },
];
