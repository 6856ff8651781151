import { subscribe, unsubscribe } from "node:diagnostics_channel";

/** Node.js tells of each HTTP request here. The relay makes one for each call, and never batches them. */
const REQUESTS = "http.client.request.start";

export async function rpcCallsDuring(work: () => Promise<unknown>): Promise<number> {
  let calls = 0;
  const count = (): void => void calls++;
  subscribe(REQUESTS, count);
  await work().finally(() => unsubscribe(REQUESTS, count));
  return calls;
}
