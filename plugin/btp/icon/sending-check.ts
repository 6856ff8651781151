/** The last builds of ICON's token service send nothing, and still mint what comes in. No getter tells them apart. */
import { type IconAccount, TransactionFailed } from "../../chains/icon/icon-account";
import type { IconDeployment } from "./icon-deployment";

export interface SendingProblem {
  /** False if it could not be found out. */
  readonly isCertain: boolean;
  readonly text: string;
}

/** `Reverted(0)`, with which those builds refuse ICX before they look at the amount. */
const DISABLED = 32;
/** `Reverted(40)`, with which the others refuse an amount of zero. */
const NO_AMOUNT = 72;
const STEP_LIMIT = 20_000_000;

/**
 * Tells the builds apart by how a transfer of nothing fails.
 * @param account Pays for that transfer, where no node will try it out.
 */
export async function sendingProblemOf(
  { chain, record, network }: IconDeployment,
  account: IconAccount | undefined,
): Promise<SendingProblem | undefined> {
  if (record.bts === undefined) return undefined;
  const data = { method: "transferNativeCoin", params: { _to: `btp://${network}/${record.bts}` } };
  const transfer = { to: record.bts, data };
  let status = await chain.tryOut(transfer);
  if (status !== DISABLED && status !== NO_AMOUNT && account && !(await account.shortfall(STEP_LIMIT))) {
    status = await account.transact({ ...transfer, stepLimit: STEP_LIMIT }).then(
      () => 0,
      (error: unknown) => {
        if (error instanceof TransactionFailed) return error.status;
        throw error;
      },
    );
  }
  if (status === NO_AMOUNT) return undefined;

  const service = `token service on ${chain.name}, ${record.bts},`;
  if (status === DISABLED) {
    const remedy = "Its owner can update it to a build that sends, such as icon-bridge's 528a3230.";
    return {
      isCertain: true,
      text: `The ${service} has sending disabled: no coin can leave it, and coins sent there cannot come back. ${remedy}`,
    };
  }
  const remedy =
    status === undefined
      ? `To have it checked, give ${chain.name} a funded account, or a node that serves /api/v3d.`
      : `It has answered an empty transfer with status ${status}, as no known build does. Try a small amount both ways first.`;
  return {
    isCertain: false,
    text: `The ${service} may have sending disabled, and then coins sent there cannot come back. ${remedy}`,
  };
}
