/** As much of solc's syntax tree as the mutation tool reads. */

export interface Node {
  readonly nodeType: string;
  /** `start:length:file`, in bytes. */
  readonly src: string;
  readonly id?: number;
  readonly name?: string;
  readonly memberName?: string;
  readonly operator?: string;
  readonly prefix?: boolean;
  readonly kind?: string;
  readonly stateMutability?: string;
  readonly absolutePath?: string;
  readonly nameLocation?: string;
  readonly referencedDeclaration?: number | null;
  readonly typeDescriptions?: { readonly typeIdentifier?: string | null };
  readonly nodes?: readonly Node[];
  readonly statements?: readonly Node[];
  readonly arguments?: readonly Node[];
  readonly components?: readonly (Node | null)[];
  readonly body?: Node;
  readonly condition?: Node;
  readonly trueBody?: Node;
  readonly falseBody?: Node | null;
  readonly loopExpression?: Node;
  readonly expression?: Node;
  readonly baseExpression?: Node;
  readonly subExpression?: Node;
  readonly leftExpression?: Node;
  readonly rightExpression?: Node;
  readonly leftHandSide?: Node;
  readonly functionName?: Node;
  readonly modifierName?: Node;
}

export interface Source {
  readonly path: string;
  /** One character for each byte, so that the tree's offsets fit it. */
  readonly text: string;
  readonly ast: Node;
}

export interface Span {
  readonly start: number;
  readonly end: number;
}

export function spanOf({ src }: Pick<Node, "src">): Span {
  const [start = 0, length = 0] = src.split(":").map(Number);
  return { start, end: start + length };
}

export function textOf(source: Source, node: Node): string {
  const { start, end } = spanOf(node);
  return source.text.slice(start, end);
}

/** Each node with its ancestors, the nearest first. A node comes after all that it contains. */
export function* walk(node: Node, ancestors: readonly Node[] = []): Generator<readonly [Node, readonly Node[]]> {
  const children = Object.values(node).flat().filter(isNode);
  children.sort((a, b) => spanOf(a).start - spanOf(b).start);
  for (const child of children) yield* walk(child, [node, ...ancestors]);
  yield [node, ancestors];
}

export function nodesIn(node: Node): Node[] {
  return Array.from(walk(node), ([each]) => each);
}

/** `b` for `b` and for `a.b`. */
export function nameOf(node: Node | undefined): string | undefined {
  return node?.memberName ?? node?.name;
}

function isNode(value: unknown): value is Node {
  return typeof value === "object" && value !== null && "nodeType" in value;
}
