/** The README and the docs, as tests read them. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { REPOSITORY } from "./project";

export const PAGES = [
  "README.md",
  "examples/README.md",
  ...readdirSync(join(REPOSITORY, "docs")).flatMap((name) => (name.endsWith(".md") ? `docs/${name}` : [])),
];

export const TUTORIAL = "docs/tutorial.md";

export const textOf = (path) => readFileSync(join(REPOSITORY, path), "utf8");

/** The fenced blocks of one language, of all pages or of one. */
export function blocksOf(language, pages = PAGES) {
  return [pages]
    .flat()
    .flatMap((page) =>
      [...textOf(page).matchAll(/^```(\w*)\n([^]*?)^```/gm)].flatMap(([, it, code]) =>
        it === language ? { page, code } : [],
      ),
    );
}
