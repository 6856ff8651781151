/** Judges a deployment at rest by its chains alone. It uses ethers and the ABIs, and nothing of the relay. */
import { type Deployment, directionsOf } from "../deployment";
import { type Balance, btsBalances, wethBalances } from "./balances";
import { anchorHistory, btpHistory, ccipHistory, type History } from "./messages";
import { compare, type Finding } from "./sequences";

export interface Verdict {
  /** By lane, how many messages or blocks its source has. */
  readonly sent: ReadonlyMap<string, number>;
  /** How many were compared. */
  readonly balances: number;
  readonly findings: readonly Finding[];
}

export async function check(deployment: Deployment): Promise<Verdict> {
  const histories: History[] = [];
  const balances: Balance[] = [];
  for (const [from, to] of directionsOf(deployment)) {
    histories.push(await btpHistory(from, to), await ccipHistory(from, to));
    balances.push(...(await btsBalances(from, to)), ...(await wethBalances(from, to)));
  }
  histories.push(await anchorHistory(deployment.anchoring));

  const wrong = balances
    .filter(({ expected, actual }) => expected !== actual)
    .map(({ what, expected, actual }): Finding => ({
      kind: "wrong balance",
      text: `${what}: ${actual}, not ${expected}`,
    }));
  return {
    sent: new Map(histories.map(({ lane, sent }) => [lane, sent.length])),
    balances: balances.length,
    findings: [...histories.flatMap(({ lane, sent, arrivals }) => compare(lane, sent, arrivals)), ...wrong],
  };
}
