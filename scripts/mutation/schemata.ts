/** Rewrites the sources so that they hold all mutants at once, each behind the switch. */
import { type Node, nodesIn, type Source, type Span, spanOf, textOf } from "./ast";
import type { Mutant } from "./mutants";
import { hit, isOn, SWITCH_PATH, SWITCH_SOURCE } from "./switch";

interface Insertion extends Span {
  readonly before: string;
  readonly after: string;
}

/** The text of each source, by its path. */
export function schemataOf(sources: readonly Source[], mutants: readonly Mutant[]): Map<string, string> {
  const texts = new Map([[SWITCH_PATH, SWITCH_SOURCE]]);
  for (const source of sources) {
    const insertions = mutants.filter(({ path }) => path === source.path).flatMap((it) => insertionsOf(source, it));
    for (const definition of nodesIn(source.ast).filter(({ nodeType }) => nodeType === "ModifierDefinition")) {
      const uses = mutants.filter(({ node }) => node.modifierName?.referencedDeclaration === definition.id);
      const copies = uses.map(({ id }) => switchable(source, definition, id, insertions));
      insertions.push({ ...spanOf(definition), before: "", after: copies.join("") });
    }
    // A pure function may not read the switch.
    const text = render(source, { start: 0, end: source.text.length }, insertions).replace(/\bpure\b/g, "view");
    const imports = `\nimport {mutantHit} from "${SWITCH_PATH}";\n`;
    texts.set(source.path, Buffer.from(text + imports, "latin1").toString());
  }
  return texts;
}

function insertionsOf(source: Source, { id, node, routine, wraps }: Mutant): Insertion[] {
  // A report is a call, which assembly cannot make here and which would empty the return data. So it is made on entry.
  const isEarly = node.nodeType.startsWith("Yul") || textOf(source, routine).includes("returndatacopy");
  const insertions = wraps(isEarly ? isOn(id) : hit(id), id).map(([at, before, after]) => {
    return { ...spanOf(at), before, after };
  });
  if (!isEarly || !routine.body) return insertions;
  const { start } = spanOf(routine.body);
  return [...insertions, { start, end: start + 1, before: "", after: `${hit(id)};` }];
}

/** A copy of a modifier that only runs the function while mutant `id` is on. */
function switchable(source: Source, definition: Node, id: number, insertions: readonly Insertion[]): string {
  const placeholder = definition.body?.statements?.find(({ nodeType }) => nodeType === "PlaceholderStatement");
  if (!definition.body || !placeholder)
    throw new Error(`The modifier ${definition.name} cannot be dropped, since its _ is not at the top of its body.`);
  const [body, name] = [spanOf(definition.body), spanOf({ src: definition.nameLocation ?? "" })];
  const split = spanOf(placeholder).start;
  const before = render(source, { start: body.start + 1, end: split }, insertions);
  const after = render(source, { start: source.text.indexOf(";", split) + 1, end: body.end - 1 }, insertions);
  const head = `modifier ${definition.name}_${id}${source.text.slice(name.end, body.start)}`;
  return `\n${head} { if (!${hit(id)}) {${before}} _; if (!${isOn(id)}) {${after}} }`;
}

/** Of two insertions around the same text, the later one is the outer. */
function render({ text }: Source, { start, end }: Span, insertions: readonly Insertion[]): string {
  const inside = insertions.filter((it) => it.start >= start && it.end <= end);
  const [openings, closings] = [new Map<number, string>(), new Map<number, string>()];
  for (const it of inside.sort((a, b) => a.end - a.start - (b.end - b.start))) {
    openings.set(it.start, it.before + (openings.get(it.start) ?? ""));
    closings.set(it.end, (closings.get(it.end) ?? "") + it.after);
  }
  let result = "";
  for (let at = start; at <= end; at++)
    result += (closings.get(at) ?? "") + (openings.get(at) ?? "") + (at < end ? text.charAt(at) : "");
  return result;
}
