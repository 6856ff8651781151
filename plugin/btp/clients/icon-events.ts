/** The services' events on ICON: proven by the light client, and decoded. */
import { keccak256 } from "ethers";
import { LightClient } from "../../chains/icon/light-client";
import { toHex, toText } from "../../codecs/bytes";
import * as iconAddress from "../../codecs/icon/address";
import { type EventLog, signatureOf } from "../../codecs/icon/event-log";
import { integerOf } from "../../codecs/icon/fields";
import { RlpnReader } from "../../codecs/rlpn-reader";
import type { IconDeployment } from "../icon/icon-deployment";
import type { Asset, ServiceEvent, Subscription } from "./client";

export const BTS_SIGNATURES = {
  TransferStart: "TransferStart(Address,str,int,bytes)",
  TransferReceived: "TransferReceived(str,Address,int,bytes)",
  TransferEnd: "TransferEnd(Address,int,int,bytes)",
};
/** These two are of our own contracts, and so of the simulated chain alone. */
const RECEIVED = "Received(str,int,bytes)";
const FRAGMENT = "FragmentReceived(bytes,Address,int)";

export async function subscribeToIcon({ chain, record }: IconDeployment): Promise<Subscription> {
  const filters = [
    ...Object.values(BTS_SIGNATURES).map((event) => ({ addr: record.bts, event })),
    { addr: record.echo, event: RECEIVED },
    { addr: record.bmc, event: FRAGMENT },
  ].filter(({ addr }) => addr !== undefined);
  const client = await LightClient.start(chain, { height: await chain.lastHeight() });
  // What a failed call has proven already is kept for the next, since the client does not go back.
  const proven: ServiceEvent[] = [];
  return async () => {
    const last = await chain.confirmed(await chain.head());
    if (last > client.header.height)
      for await (const { events } of client.follow(last, filters)) proven.push(...events.map(decode));
    return proven.splice(0);
  };
}

function decode(log: EventLog): ServiceEvent {
  const values = [...log.indexed.slice(1), ...(log.data ?? [])];
  const at = (i: number): Uint8Array => values[i] ?? new Uint8Array();
  switch (signatureOf(log)) {
    case BTS_SIGNATURES.TransferStart:
      return {
        name: "TransferStart",
        from: iconAddress.decode(at(0)),
        to: toText(at(1)),
        sn: integerOf(at(2)),
        assets: assetsIn(at(3)),
      };
    case BTS_SIGNATURES.TransferReceived:
      return {
        name: "TransferReceived",
        fromNetworkHash: keccak256(at(0)),
        to: iconAddress.decode(at(1)),
        sn: integerOf(at(2)),
        assets: assetsIn(at(3)),
      };
    case BTS_SIGNATURES.TransferEnd:
      return {
        name: "TransferEnd",
        from: iconAddress.decode(at(0)),
        sn: integerOf(at(1)),
        code: Number(integerOf(at(2))),
        response: toText(at(3)),
      };
    case RECEIVED:
      return { name: "Received", fromNetwork: toText(at(0)), sn: integerOf(at(1)), payload: toHex(at(2)) };
    default:
      return { name: "FragmentReceived", index: integerOf(at(2)) };
  }
}

function assetsIn(encoded: Uint8Array): Asset[] {
  return RlpnReader.read(encoded, "list of assets", (reader) =>
    reader.array("assets", (items, field) =>
      items.list(field, (asset) => ({ coin: asset.text("coinName"), value: asset.uint("value") })),
    ),
  );
}
