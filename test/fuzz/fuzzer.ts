/** Gives a target's inputs to both of its parsers, and judges what they answer. */
import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { printable } from "../../plugin/errors";
import { seeded } from "../support/arbitraries";
import type { Evm } from "./evm";
import { type FaultKind, type Outcome, outcomeOf, plain } from "./outcome";
import type { Sandbox } from "./sandbox";
import type { Side, Target } from "./target";

export interface Fault {
  readonly kind: FaultKind;
  readonly detail: string;
  readonly input: unknown;
}

export interface Verdict {
  readonly outcomes: Partial<Record<Side, Outcome>>;
  /** One side has accepted and the other refused, by a rule of the target. */
  readonly differsByDesign?: boolean;
  readonly fault?: Fault;
}

export interface Report {
  accepted: number;
  refused: number;
  differing: number;
  /** How many went to both languages. */
  compared: number;
  /** How many of those both have accepted. Undefined if the format is read in one language only. */
  agreed?: number;
  /** The shortest input for each. */
  readonly faults: Fault[];
}

const MAX_SOLIDITY_BYTES = 64 * 1024;
/** Each one at a cap costs a new process. */
const MAX_FAULTS = 5;

export class Fuzzer<Input> {
  private constructor(
    private readonly target: Target<Input>,
    private readonly sandbox: Sandbox,
    private readonly contract?: (input: Input) => Promise<unknown>,
  ) {}

  static async of<Input>(target: Target<Input>, sandbox: Sandbox, evm: Evm): Promise<Fuzzer<Input>> {
    return new Fuzzer(target, sandbox, await target.solidity?.(evm));
  }

  async run(runs: number): Promise<Report> {
    const report: Report = { accepted: 0, refused: 0, differing: 0, compared: 0, faults: [] };
    if (this.target.typescript && this.contract) report.agreed = 0;
    const faults = new Map<string, Fault>();
    let atCaps = 0;
    const property = fc.asyncProperty(this.target.inputs(), async (input) => {
      if (faults.size === MAX_FAULTS || atCaps === MAX_FAULTS) return;
      const { outcomes, differsByDesign, fault } = await this.judge(input);
      if (outcomes.TypeScript && outcomes.Solidity) report.compared++;
      if (outcomes.TypeScript?.kind === "accepted" && outcomes.Solidity?.kind === "accepted") report.agreed++;
      if (fault) {
        const key = fault.detail.replace(/accepted .*?(?=, and |$)|0x\w*|\d+/g, "");
        if (!faults.has(key) || sizeOf(input) < sizeOf(faults.get(key).input)) faults.set(key, fault);
        if (fault.kind === "time cap" || fault.kind === "memory cap") atCaps++;
      } else if (differsByDesign) report.differing++;
      else report[(outcomes.TypeScript ?? outcomes.Solidity).kind]++;
    });
    // The bias is towards small numbers, which would put most edits into the first fields of the first sample.
    await fc.assert(property, { ...seeded(runs), unbiased: true, endOnFailure: true, includeErrorInReport: true });
    report.faults.push(...faults.values());
    return report;
  }

  async judge(input: Input): Promise<Verdict> {
    const { typescript, stricter = [], unread, maxSolidityBytes = MAX_SOLIDITY_BYTES } = this.target;
    const fits = !typescript || sizeOf(input) <= maxSolidityBytes;
    const [ts, sol] = await Promise.all([
      typescript && this.sandbox.run(this.target.name, input),
      this.contract && fits ? outcomeOf(() => this.contract(input)) : undefined,
    ]);
    const outcomes = { TypeScript: ts, Solidity: sol };
    const failing = (kind: FaultKind, detail: string): Verdict => ({ outcomes, fault: { kind, detail, input } });
    for (const [side, outcome] of Object.entries(outcomes)) {
      if (outcome && outcome.kind !== "accepted" && outcome.kind !== "refused")
        return failing(outcome.kind, `${side}: ${outcome.detail}`);
    }
    if (!ts || !sol) return { outcomes };

    const mended = unread?.mend(input) ?? input;
    const expected = mended === input ? ts : await this.sandbox.run(this.target.name, mended);
    if (ts.kind === "accepted" ? !agree(ts, expected) : !["accepted", "refused"].includes(expected.kind))
      return failing("disagreement", `TypeScript ${said(ts)}, and without the unread parts ${said(expected)}`);

    const rules = stricter.filter((rule) => rule.applies(mended));
    const broken = rules.find(({ side }) => (side === "Solidity" ? sol : expected).kind !== "refused");
    if (broken) return failing("disagreement", `${broken.side} should refuse ${broken.refuses}`);
    if (rules.length === 0 && !agree(expected, sol))
      return failing("disagreement", `TypeScript ${said(expected)}, and Solidity ${said(sol)}`);
    return { outcomes, differsByDesign: ts.kind !== sol.kind };
  }
}

/** Empty if the target has passed. */
export function complaintsOf({ accepted, refused, agreed, faults }: Report): string[] {
  return [
    ...faults.map(describeFault),
    ...(accepted === 0 ? ["No input was accepted."] : []),
    ...(accepted > 0 && agreed === 0 ? ["No input was accepted in both languages."] : []),
    ...(refused === 0 ? ["No input was refused."] : []),
  ];
}

export function describeFault({ kind, detail, input }: Fault): string {
  let text = JSON.stringify(plain(input));
  if (text.length > 2000) {
    const path = join(mkdtempSync(join(tmpdir(), "crosschain-fuzz-input-")), "input.json");
    writeFileSync(path, text);
    text = `${text.slice(0, 200)}… (whole in ${path})`;
  }
  return `${kind}: ${printable(detail, 700)}\n  for ${text}`;
}

function agree(a: Outcome, b: Outcome): boolean {
  return a.kind === b.kind && (a.kind === "refused" || a.detail === b.detail);
}

function said({ kind, detail }: Outcome): string {
  return `${kind} ${printable(detail, 300)}`;
}

function sizeOf(input: unknown): number {
  if (input instanceof Uint8Array || typeof input === "string") return input.length;
  if (typeof input !== "object" || input === null) return 0;
  return Object.values(input).reduce((sum: number, it) => sum + sizeOf(it), 0);
}
