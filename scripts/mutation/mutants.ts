/** Finds the mutants of a project, and gives each a name that survives moving its lines. */
import { createHash } from "node:crypto";
import { nameOf, type Node, nodesIn, type Source, spanOf, walk } from "./ast";
import { classesOf, type GuardClass } from "./classes";
import { type Mutation, mutationsAt } from "./operators";

export interface Mutant extends Mutation {
  /** `Contract.function: change`, and a number where that is not the first of its kind. */
  readonly key: string;
  /** From the key, so that a change in one file leaves the build of the others as it is. */
  readonly id: number;
  readonly path: string;
  readonly line: number;
  readonly classes: readonly GuardClass[];
  readonly node: Node;
  /** The function or modifier that it is in. */
  readonly routine: Node;
}

const ROUTINES = ["FunctionDefinition", "ModifierDefinition"];

export function mutantsOf(sources: readonly Source[], isTarget: (path: string) => boolean): Mutant[] {
  const routines = sources.flatMap(({ ast }) => nodesIn(ast)).filter(({ nodeType }) => ROUTINES.includes(nodeType));
  const declarations = new Map(routines.map((routine) => [routine.id ?? -1, routine]));
  const repeats = new Map<string, number>();
  const mutants: Mutant[] = [];

  for (const source of sources.filter(({ path }) => isTarget(path)))
    for (const [node, ancestors] of walk(source.ast)) {
      const [parent, routine] = [ancestors[0], ancestors.find(({ nodeType }) => ROUTINES.includes(nodeType))];
      if (!parent || !routine) continue;
      const contract = ancestors.find(({ nodeType }) => nodeType === "ContractDefinition");
      const place = [contract?.name ?? source.path, routine.name || (routine.kind ?? "")];

      for (const mutation of mutationsAt({ source, node, parent, declarations })) {
        const name = `${place.join(".")}: ${oneLine(mutation.description)}`;
        const count = (repeats.get(name) ?? 0) + 1;
        repeats.set(name, count);
        const key = count === 1 ? name : `${name} #${count}`;
        const id = createHash("sha256").update(key).digest().readUInt32BE();
        const line = source.text.slice(0, spanOf(node).start).split("\n").length;
        const classes = classesOf([...place, ...wordsAround([node, ...ancestors])]);
        mutants.push({ ...mutation, key, id, path: source.path, line, classes, node, routine });
      }
    }

  if (new Set(mutants.map(({ id }) => id)).size !== mutants.length)
    throw new Error("Two mutants have the same id. Take other bytes of the hash in scripts/mutation/mutants.ts.");
  return mutants;
}

function oneLine(code: string): string {
  return code
    .replace(/\s+/g, " ")
    .replace(/(?<=\() | (?=\))/g, "")
    .replaceAll('"', "'");
}

/** The names in the innermost statement or modifier of `lineage`, without those of the statements inside it. */
function wordsAround(lineage: readonly Node[]): string[] {
  const statement = lineage.find(({ nodeType }) => /Statement$|^Return$|^ModifierInvocation$/.test(nodeType));
  const error = statement?.trueBody?.nodeType === "RevertStatement" ? statement.trueBody : undefined;
  const parts = [statement?.condition ?? statement, error];
  return parts.flatMap((part) => (part ? nodesIn(part) : [])).flatMap((node) => nameOf(node) ?? []);
}
