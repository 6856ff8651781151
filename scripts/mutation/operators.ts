/**
 * The ways in which code is mutated.
 *
 * Each puts text around the original. None keeps anything on the stack while Solidity's original runs (solc evaluates
 * a right operand first), so a function that fits the stack still does. Where it is cheap to tell, a mutant is hit only
 * when it would make a difference, which spares it all other tests.
 */
import { nameOf, type Node, nodesIn, type Source, textOf } from "./ast";
import { isGuardedState } from "./classes";
import { isOn, isOnInYul } from "./switch";

export const OPERATORS = ["negation", "boundary", "logic", "check", "branch", "modifier", "write"] as const;

export interface Site {
  readonly source: Source;
  readonly node: Node;
  readonly parent: Node;
  readonly declarations: ReadonlyMap<number, Node>;
}

export type Wrap = readonly [node: Node, before: string, after: string];

export interface Mutation {
  readonly operator: (typeof OPERATORS)[number];
  readonly description: string;
  /** @param hit Solidity that is true if the mutant is on, and tells a survey that it would matter here. */
  readonly wraps: (hit: string, id: number) => readonly Wrap[];
  /** The functions that hold the checks of a call that is dropped. */
  readonly callees?: readonly Node[];
}

const NEGATIONS: Record<string, string> = { "<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "==" };
const BOUNDARIES: Record<string, string> = { "<": "<=", "<=": "<", ">": ">=", ">=": ">" };
const CHECK_NAME = /^_?(check|guard|enforce|before|fail|bubbleRevert)/;
const WRITING_METHODS = ["add", "remove", "clear", "push", "pop", "mark"];

export function mutationsAt(site: Site): Mutation[] {
  return [comparison, yulComparison, logic, requirement, branch, checkStatement, modifier, write].flatMap((operator) =>
    operator(site),
  );
}

function comparison({ source, node }: Site): Mutation[] {
  const { operator = "", leftExpression, rightExpression } = node;
  const [opposite, boundary] = [NEGATIONS[operator], BOUNDARIES[operator]];
  if (!opposite || !leftExpression || !rightExpression) return [];
  const withOperator = (it: string): string =>
    `${textOf(source, leftExpression)} ${it} ${textOf(source, rightExpression)}`;
  const describe = (it: string): string => `${textOf(source, node)} => ${it}`;

  const negation: Mutation = {
    operator: "negation",
    description: describe(opposite),
    wraps: (hit) => [[node, `(${hit} != (`, "))"]],
  };
  if (!boundary) return [negation];
  const wrap = (hit: string): Wrap => {
    if (!isRepeatable(node)) return [node, `(${hit} ? ${withOperator(boundary)} : `, ")"];
    const atBoundary = `(${withOperator("==")} && ${hit})`;
    return [node, "(", operator.endsWith("=") ? ` && !${atBoundary})` : ` || ${atBoundary})`];
  };
  return [{ operator: "boundary", description: describe(boundary), wraps: (hit) => [wrap(hit)] }, negation];
}

function yulComparison({ source, node }: Site): Mutation[] {
  const name = node.functionName?.name ?? "";
  if (!["lt", "gt", "eq"].includes(name)) return [];
  const text = textOf(source, node);
  const negation: Mutation = {
    operator: "negation",
    description: `${text} => negated`,
    wraps: (_, id) => [[node, `xor(${isOnInYul(id)}, `, ")"]],
  };
  if (name === "eq") return [negation];
  const boundary: Mutation = {
    operator: "boundary",
    description: `${text} => or equal`,
    wraps: (_, id) => [[node, `or(and(${isOnInYul(id)}, eq${text.slice(2)}), `, ")"]],
  };
  return [boundary, negation];
}

/** By De Morgan, negating both operands and the result turns either operator into the other. */
function logic({ source, node }: Site): Mutation[] {
  const { operator, leftExpression: left, rightExpression: right } = node;
  if ((operator !== "&&" && operator !== "||") || !left || !right) return [];
  const wraps = (hit: string, id: number): Wrap[] => {
    const negated = (it: Node, condition = isOn(id)): Wrap => [it, `(${condition} != (`, "))"];
    if (!isRepeatable(right)) return [negated(left), negated(right), negated(node, hit)];
    // Where both operands of && hold, or neither of ||, the two operators agree.
    const report: Wrap = [node, "(", operator === "&&" ? ` || (${hit} && false))` : ` && (${hit} || true))`];
    return [negated(left), negated(right), negated(node), report];
  };
  const description = `${textOf(source, left)} [${operator} => ${operator === "&&" ? "||" : "&&"}] ${textOf(source, right)}`;
  return [{ operator: "logic", description, wraps }];
}

/** The condition is still evaluated, since it may write. */
function requirement({ source, node }: Site): Mutation[] {
  const condition = node.arguments?.[0];
  if (!isRequire(node) || !condition) return [];
  const description = `drop require(${textOf(source, condition)})`;
  return [{ operator: "check", description, wraps: (hit) => [[condition, "((", `) || ${hit})`]] }];
}

/** Every `if` is never taken, since many a check returns or notes a fault instead of reverting. */
function branch(site: Site): Mutation[] {
  const { condition, trueBody } = site.node;
  if (!condition || !trueBody) return [];
  const operator = checksIn({ ...site, node: trueBody }) ? "check" : "branch";
  const description = `drop if (${textOf(site.source, condition)})`;
  return [{ operator, description, wraps: (hit) => [[condition, "((", `) && !${hit})`]] }];
}

function checkStatement(site: Site): Mutation[] {
  const { source, node, parent } = site;
  const callees = checksIn(site);
  // That is the same as dropping its `if`.
  if (!callees || (parent.trueBody === node && !parent.falseBody)) return [];
  const description = `drop ${textOf(source, node)}`;
  return [{ operator: "check", description, wraps: (hit) => [dropped(node, hit)], callees }];
}

/** The use is renamed to a copy of the modifier that can be switched off. */
function modifier({ source, node: { modifierName }, node, declarations }: Site): Mutation[] {
  const definition = declarations.get(modifierName?.referencedDeclaration ?? -1);
  if (!modifierName || definition?.nodeType !== "ModifierDefinition") return [];
  const description = `drop ${textOf(source, node)}`;
  return [{ operator: "modifier", description, wraps: (_, id) => [[modifierName, "", `_${id}`]] }];
}

function write({ source, node, parent }: Site): Mutation[] {
  const isStatement = node.nodeType === "ExpressionStatement" && parent.loopExpression !== node;
  const isStep = (node.operator === "++" || node.operator === "--") && parent.nodeType !== "ExpressionStatement";
  const change = isStatement ? node.expression : isStep ? node : undefined;
  const target = change && targetOf(change);
  if (!target || !variablesOf(target).some(isGuardedState)) return [];

  const value = `${textOf(source, target)}${node.prefix ? ` ${node.operator?.[0]} 1` : ""}`;
  const wrap = (hit: string): Wrap => (isStep ? [node, `(${hit} ? ${value} : `, ")"] : dropped(node, hit));
  return [{ operator: "write", description: `drop ${textOf(source, node)}`, wraps: (hit) => [wrap(hit)] }];
}

function dropped(statement: Node, hit: string): Wrap {
  return [statement, `if (${hit}) {} else `, ""];
}

function isRequire({ nodeType, expression }: Node): boolean {
  return nodeType === "FunctionCall" && expression?.name === "require";
}

/**
 * A statement is a check if it reverts, or calls a function that is named like a check, or one that cannot write
 * storage and can revert.
 * @returns The functions that it reaches, or undefined if it is no check.
 */
function checksIn({ node, declarations }: Site): Node[] | undefined {
  if (node.nodeType === "RevertStatement") return [];
  const calleeOf = (call?: Node): Node | undefined =>
    call?.nodeType === "FunctionCall" ? declarations.get(call.expression?.referencedDeclaration ?? -1) : undefined;
  const callee = node.nodeType === "ExpressionStatement" ? calleeOf(node.expression) : undefined;
  if (!callee) return undefined;

  const reached = new Set([callee]);
  for (const each of reached) for (const next of nodesIn(each).map(calleeOf)) if (next) reached.add(next);
  const reverts = (it: Node): boolean => it.nodeType === "RevertStatement" || isRequire(it);
  const canRevert = !callee.body || [...reached].flatMap(nodesIn).some(reverts);
  const isReadOnly = callee.stateMutability === "view" || callee.stateMutability === "pure";
  return CHECK_NAME.test(callee.name ?? "") || (isReadOnly && canRevert) ? [...reached] : undefined;
}

/** Whether evaluating it a second time surely changes nothing and gives the same. */
function isRepeatable(expression: Node): boolean {
  return nodesIn(expression).every((node) => {
    if (node.kind !== "functionCall") return !targetOf(node);
    const type = node.expression?.typeDescriptions?.typeIdentifier ?? "";
    // Even a pure function can change what it is given in memory.
    return /^t_function_(keccak256|abiencode)/.test(type) || /^t_function_internal_(pure|view)(?!.*memory)/.test(type);
  });
}

function targetOf(change: Node): Node | undefined {
  if (["++", "--", "delete"].includes(change.operator ?? "")) return change.subExpression;
  const isMethod = change.nodeType === "FunctionCall" && WRITING_METHODS.includes(change.expression?.memberName ?? "");
  return isMethod ? change.expression?.expression : change.leftHandSide;
}

/** `a` and `c` for `a[b].c`. */
function variablesOf(target: Node | null | undefined): string[] {
  if (!target) return [];
  const parts = target.components ?? [target.baseExpression ?? target.expression];
  return [nameOf(target) ?? "", ...parts.flatMap(variablesOf)];
}
