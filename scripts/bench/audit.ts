import hre from "hardhat";
import { audit } from "../../plugin/policy/audit/audit";
import { startReference } from "../../plugin/policy/reference";
import { startSandbox } from "../../tasks/hosts/hardhat2/local-chain";
import { type Figure, medians } from "./figure";

export async function measureAudit(): Promise<Figure[]> {
  const { seconds } = await medians(async () => {
    const began = performance.now();
    const { sandbox, record } = await startReference({ startSandbox: () => startSandbox(hre) });
    if (!(await audit(sandbox, record.engine)).ok) throw new Error("The reference deployment has not passed.");
    return { seconds: (performance.now() - began) / 1000 };
  });
  return [{ work: "deploying and auditing the reference policy", value: seconds, unit: "s", target: 15 }];
}
