import type { Connections } from "./connections";
import { exchange, type Outgoing } from "./exchange";
import { type Wait, waitInHeaders } from "./wait";

/** Posts JSON. Of the answer's headers it gives only the wait that they ask for. */
export async function post(
  url: URL,
  headers: Outgoing["headers"],
  body: string,
  { timeoutMs, maxBytes }: Pick<Outgoing, "timeoutMs" | "maxBytes">,
  signal?: AbortSignal,
  connections?: Connections,
): Promise<{ status: number; body: string; wait?: Wait }> {
  const answer = await exchange(url, { headers, body, timeoutMs, maxBytes, signal, connections });
  const wait = waitInHeaders(answer.headers);
  return { status: answer.status, body: answer.body, ...(wait && { wait }) };
}
