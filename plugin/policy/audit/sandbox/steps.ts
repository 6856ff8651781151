/** What is done to a sandbox, in a form that can be done again. */

export interface Call {
  readonly to?: string;
  readonly data: string;
  readonly gas?: number;
}

export interface Outcome {
  readonly reverts: boolean;
  /** What it returns, or reverts with. */
  readonly data: string;
}

export type Step = (
  | ({ readonly kind: "call"; readonly from: string; readonly outcome: Outcome } & Call)
  | ({ readonly kind: "send"; readonly from: string; readonly time?: number } & Call)
  | { readonly kind: "wait"; readonly time: number }
  | { readonly kind: "setCode"; readonly to: string; readonly data: string }
  | { readonly kind: "setStorage"; readonly to: string; readonly slot: string; readonly data: string }
) & {
  /** Done for a check's convenience, so a finding may not need it. */
  readonly isScaffolding?: boolean;
  /** Needed only where a later step names this account. */
  readonly about?: string;
};
