import type { Provider } from "ethers";

/** What is deployed on one of the two chains that exchange messages, and how to read it. */
export interface Contracts {
  readonly name: string;
  readonly provider: Provider;
  /** Its name in BTP, and its selector in CCIP. */
  readonly network: string;
  readonly selector: bigint;
  readonly bmc: string;
  readonly echo: string;
  readonly bts: string;
  readonly router: string;
  readonly bridge: string;
  readonly relayBridge: string;
  readonly weth: string;
}

/** A tether, and the Besu chain of whose blocks it should have every one. */
export interface Anchoring {
  readonly source: Provider;
  readonly destination: Provider;
  readonly tether: string;
}

export interface Deployment {
  readonly alpha: Contracts;
  readonly beta: Contracts;
  readonly anchoring: Anchoring;
}

export function directionsOf({ alpha, beta }: Deployment): [from: Contracts, to: Contracts][] {
  return [
    [alpha, beta],
    [beta, alpha],
  ];
}
