import { CrosschainError, messageOf, printable } from "../../errors";
import { post } from "./post";
import { type Classifier, RpcError, type RpcErrorKind } from "./rpc-error";
import { percentDecoded, publicHost, redactor } from "./url-secrets";

/** One place that answers JSON-RPC. Every failure is an `RpcError`, free of secrets. */
export interface Endpoint {
  readonly label: string;
  call(method: string, params: unknown, signal: AbortSignal): Promise<unknown>;
}

/** An EIP-1193 provider, such as an in-process chain. */
export interface Provider {
  request(args: { method: string; params?: unknown }): Promise<unknown>;
}

export interface HttpTarget {
  readonly url: string;
  readonly headers?: Readonly<Record<string, string>>;
}

const MAX_RESPONSE_BYTES = 32 * 1024 * 1024;
/** For the logs of several blocks, which can be asked for in parts. Parsed, an answer takes many times its size. */
const MAX_DIVISIBLE_BYTES = 2 * 1024 * 1024;

export function providerEndpoint(chain: string, provider: Provider, classify: Classifier): Endpoint {
  return {
    label: chain,
    async call(method, params) {
      try {
        return await provider.request({ method, params });
      } catch (error) {
        const kind = classify({ method, message: messageOf(error), code: codeOf(error) });
        throw new RpcError(kind, `${chain} refused ${method}: ${printable(messageOf(error))}`, revertDataOf(error));
      }
    },
  };
}

/** A URL made ready for use, with a way to speak of it that gives no secret away. */
export interface Address {
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly label: string;
  readonly failure: (kind: RpcErrorKind, method: string, text: string, revertData?: string) => RpcError;
}

/** @param name Such as "alpha RPC 2". */
export function addressOf(name: string, target: HttpTarget): Address {
  const url = URL.canParse(target.url) ? new URL(target.url) : undefined;
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    throw new CrosschainError(`The URL of ${name} is not an http:// or https:// URL.`);
  }
  // A token that is read from a file often ends in a line break.
  const given = Object.entries(target.headers ?? {}).map(([header, value]) => [header, value.trim()] as const);
  const headers = { ...basicAuthorization(url), ...Object.fromEntries(given) };
  const redact = redactor(url, headers);
  const label = `${name} (${publicHost(url)})`;
  url.username = url.password = "";
  return {
    url,
    headers,
    label,
    failure: (kind, method, text, data) =>
      new RpcError(kind, `${label} failed ${method}: ${printable(redact(text))}`, data),
  };
}

/** Each URL under a name of its own, and whatever else there is as it came. */
export function addressesOf<Other extends Provider>(
  chain: string,
  targets: readonly (string | HttpTarget | Other)[],
): (Address | Other)[] {
  return targets.map((target, i) => {
    if (typeof target !== "string" && "request" in target) return target;
    return addressOf(
      targets.length > 1 ? `${chain} RPC ${i + 1}` : `${chain} RPC`,
      typeof target === "string" ? { url: target } : target,
    );
  });
}

export function httpEndpoint(
  { url, headers, label, failure }: Address,
  timeoutMs: number,
  classify: Classifier,
): Endpoint {
  return {
    label,
    async call(method, params, signal) {
      const request = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
      const limits = { timeoutMs, maxBytes: isDivisible(method, params) ? MAX_DIVISIBLE_BYTES : MAX_RESPONSE_BYTES };
      const { status, body } = await post(url, headers, request, limits, signal).catch((error: unknown) => {
        if (error instanceof RpcError) throw failure(error.kind, method, error.message);
        throw failure("unreachable", method, messageOf(error) || "cannot connect");
      });

      const reply = parseJson(body);
      const result = field(reply, "result");
      // Some servers leave out the envelope and send a bare `{code, message}`.
      const error = field(reply, "error") ?? (field(reply, "message") === undefined ? undefined : reply);
      if (error === undefined && result !== undefined) return result;

      const text = typeof error === "string" ? error : field(error, "message");
      const message = typeof text === "string" ? text : `HTTP ${status}, not JSON-RPC: ${body.trim()}`;
      const kind = classify({ method, message, code: codeOf(error), httpStatus: status });
      throw failure(kind, method, message, revertDataOf(error));
    },
  };
}

function isDivisible(method: string, params: unknown): boolean {
  const filter = field(params, "0");
  return method === "eth_getLogs" && field(filter, "fromBlock") !== field(filter, "toBlock");
}

function basicAuthorization({ username, password }: URL): Record<string, string> {
  if (username === "" && password === "") return {};
  const credentials = Buffer.from(`${percentDecoded(username)}:${percentDecoded(password)}`);
  return { authorization: `Basic ${credentials.toString("base64")}` };
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function field(value: unknown, name: string): unknown {
  return typeof value === "object" && value !== null ? (value as Record<string, unknown>)[name] : undefined;
}

function codeOf(error: unknown): number | undefined {
  const code = field(error, "code");
  return typeof code === "number" ? code : undefined;
}

/** geth puts it in `data`, Hardhat's server in `data.data`. */
export function revertDataOf(error: unknown): string | undefined {
  const data = field(error, "data");
  return [data, field(data, "data")].find((it): it is string => typeof it === "string" && /^0x[0-9a-f]*$/i.test(it));
}
