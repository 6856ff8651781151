/** A project's `.env` files. */
import { readdirSync, statSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { decodeSavedText } from "../../plugin/codecs/saved-text";
import { isRemark, type Statement, statementsOf } from "../../plugin/config/env-file";
import { Environment, type Layer } from "../../plugin/config/environment";
import { Variables } from "../../plugin/config/variables";
import { CrosschainError, printable } from "../../plugin/errors";
import { readBounded } from "../../plugin/files";

const MAX_FILE_BYTES = 1024 * 1024;
/** How far above the project the parent project's `.env` is looked for. */
const PARENT_LEVELS = 3;

const PROFILE_NAME = /^(?!local$)[a-z0-9][\w-]*$/i;

export function profileFile(profile: string): string {
  if (PROFILE_NAME.test(profile)) return `.env.${profile}`;
  throw new CrosschainError(
    `"${printable(profile, 40)}" cannot name a profile. Use letters, digits, - and _, as in bsc for .env.bsc, but not local.`,
  );
}

/** The names of the profiles whose own file sets `variable`. */
export function profilesWith(root: string, variable: string): string[] {
  const names = readdirSync(root).flatMap(
    (file) => /^\.env\.(?!example$|sample$|template$)(.+)$/.exec(file)?.[1] ?? [],
  );
  const sets = (name: string): boolean => {
    try {
      return statementsOf(readEnvText(join(root, `.env.${name}`))).some(
        ({ assignment }) => assignment?.name === variable,
      );
    } catch {
      // It may be one, and loading it will say what is wrong.
      return true;
    }
  };
  return names.filter((name) => PROFILE_NAME.test(name) && isFile(join(root, `.env.${name}`)) && sets(name)).sort();
}

/**
 * The process's environment, `.env.local`, `.env.<profile>` and `.env`, in that order of precedence.
 * @param known The variables that will be read. A line that seems meant to set one, and does not, is an error.
 */
export function loadVariables(root: string, profile: string | undefined, known: readonly string[]): Variables {
  const own = profile === undefined ? [] : [profileFile(profile)];
  const warnings: string[] = [];
  const layerOf = (path: string, names = known): Layer => {
    const name = relative(root, path);
    const statements = statementsOf(readEnvText(path), name);
    const meant = statements.filter((statement) => !isRemark(statement));
    warnings.push(...meant.flatMap((statement, i) => doubtAbout(statement, meant[i - 1], name, names) ?? []));
    checkLists(meant, name, names);
    return { name, values: new Map(statements.flatMap(({ assignment: it }) => (it ? [[it.name, it.value]] : []))) };
  };

  const files = [".env.local", ...own, ".env"].filter((file) => own.includes(file) || isFile(join(root, file)));
  const inherited = Object.entries(process.env).map(([name, value]) => [name, value ?? ""] as const);
  const layers = [
    { name: "the environment", values: new Map(inherited) },
    ...files.map((file) => layerOf(join(root, file))),
  ];
  const parentPath = parentEnvOf(root);
  let parent: Layer | undefined;
  const variables = new Variables(
    new Environment(layers, () => (parentPath ? (parent ??= layerOf(parentPath, [])) : undefined)),
  );
  variables.warnings.push(...warnings);
  return variables;
}

/** A comment in a legacy code page does no harm. A value in one is refused where it is read. */
export function readEnvText(path: string): string {
  const bytes = readBounded(path);
  if (bytes.length > MAX_FILE_BYTES) throw new CrosschainError(`Cannot read ${path}: it is larger than 1 MiB.`);
  const text = decodeSavedText(bytes) ?? (bytes.includes(0) ? undefined : new TextDecoder().decode(bytes));
  if (text === undefined) throw new CrosschainError(`${path} is not text in UTF-8 or UTF-16. Save it as UTF-8.`);
  return text;
}

export function isFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
}

/** Lines are named by number alone, since one may hold a key. */
function doubtAbout(
  statement: Statement,
  previous: Statement | undefined,
  file: string,
  known: readonly string[],
): string | undefined {
  const { line, text, assignment } = statement;
  if (assignment) {
    const { name } = assignment;
    if (known.includes(name)) return undefined;
    if (known.includes(name.toUpperCase()))
      throw new CrosschainError(`Line ${line} of ${file} must spell ${name.toUpperCase()} in upper case.`);
    const [family] = /^[A-Z]+_/.exec(name) ?? [];
    const isNear = family && known.filter((it) => it.startsWith(family)).length > 3;
    return isNear ? `${printable(name, 60)} in ${file} is not a relay variable, and is ignored.` : undefined;
  }

  const meant = text.split(/\W+/, 3).find((word) => known.includes(word));
  if (meant) throw new CrosschainError(`Line ${line} of ${file} must have the form ${meant}=value.`);
  const before = previous?.assignment?.name;
  if (before && known.includes(before) && /^[\s,]*(0x)?[0-9a-f]{16}/i.test(text)) {
    throw new CrosschainError(
      `Line ${line} of ${file} seems to continue ${before}. Put its value on one line, or in quotes.`,
    );
  }
  return known.length > 0 ? `Line ${line} of ${file} sets no variable, and is ignored.` : undefined;
}

/** Of any other variable the last line counts, as in a shell. A second line of ids is nearly always meant to add some. */
function checkLists(statements: readonly Statement[], file: string, known: readonly string[]): void {
  for (const name of known.filter((it) => it.endsWith("_IDS"))) {
    const [first, second] = statements.filter(({ assignment }) => assignment?.name === name && assignment.value !== "");
    if (first && second)
      throw new CrosschainError(
        `${name} in ${file} is set on lines ${first.line} and ${second.line}. Put all ids on one.`,
      );
  }
}

function parentEnvOf(root: string): string | undefined {
  for (let level = 0, folder = root; level < PARENT_LEVELS && folder !== dirname(folder); level++) {
    folder = dirname(folder);
    if (isFile(join(folder, ".env"))) return join(folder, ".env");
  }
  return undefined;
}
