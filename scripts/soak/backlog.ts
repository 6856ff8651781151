/** Tells from the chains whether the lanes have delivered what was sent up to some moment. */
import { getBytes, ZeroHash } from "ethers";
import { BMC__factory, CCIPRelayRouter__factory, MainnetTether__factory } from "../../typechain-types";
import { type Anchoring, type Contracts, type Deployment, directionsOf } from "./deployment";

const CCIP_UNTOUCHED = 0;

/** What one lane had to deliver when it was looked at. */
export interface Debt {
  readonly lane: string;
  isPaid(): Promise<boolean>;
}

export class Backlog {
  /** By lane, the first source block that no debt has covered. */
  private readonly nextBlocks = new Map<string, number>();

  constructor(private readonly deployment: Deployment) {}

  /** Of all that has been sent since the last call. No reorg may be under way. */
  debts(): Promise<Debt[]> {
    const { deployment } = this;
    const ofMessages = directionsOf(deployment).flatMap(([from, to]) => [this.ofBtp(from, to), this.ofCcip(from, to)]);
    return Promise.all([...ofMessages, this.ofAnchors(deployment.anchoring)]);
  }

  private async ofBtp(from: Contracts, to: Contracts): Promise<Debt> {
    const status = (here: Contracts, there: Contracts): Promise<{ txSeq: bigint; rxSeq: bigint }> =>
      BMC__factory.connect(here.bmc, here.provider).getStatus(`btp://${there.network}/${there.bmc}`);
    const { txSeq } = await status(from, to);
    return { lane: `BTP ${from.name} -> ${to.name}`, isPaid: async () => (await status(to, from)).rxSeq >= txSeq };
  }

  private async ofCcip(from: Contracts, to: Contracts): Promise<Debt> {
    const lane = `CCIP ${from.name} -> ${to.name}`;
    const source = CCIPRelayRouter__factory.connect(from.router, from.provider);
    const destination = CCIPRelayRouter__factory.connect(to.router, to.provider);
    const [first, last] = this.advance(lane, 0, await from.provider.getBlockNumber());
    const sent = first > last ? [] : await source.queryFilter(source.filters.MessageSent(), first, last);
    const ids = sent.map(({ topics }) => topics[1] ?? "");
    const isPaid = async (): Promise<boolean> =>
      !getBytes(await destination.getExecutionStates(ids)).includes(CCIP_UNTOUCHED);
    return { lane, isPaid };
  }

  private async ofAnchors({ source, destination, tether: address }: Anchoring): Promise<Debt> {
    const lane = "anchors";
    const tether = MainnetTether__factory.connect(address, destination);
    const [first, last] = this.advance(
      lane,
      Number((await tether.getEpoch(0)).fromBlock),
      await source.getBlockNumber(),
    );
    const numbers = Array.from({ length: last - first + 1 }, (_, i) => first + i);
    return { lane, isPaid: async () => !(await tether.getBlockHashes(numbers)).includes(ZeroHash) };
  }

  private advance(lane: string, origin: number, head: number): [first: number, last: number] {
    const first = this.nextBlocks.get(lane) ?? origin;
    this.nextBlocks.set(lane, head + 1);
    return [first, head];
  }
}
