import { CrosschainError, messageOf, printable } from "../../errors";
import { Connections } from "./connections";
import { post } from "./post";
import { type Classifier, RpcError, type RpcErrorKind } from "./rpc-error";
import { basicAuthorization, publicHost, redactor } from "./url-secrets";
import { type Wait, waitInData, waitInWords } from "./wait";

/** One place that answers JSON-RPC. Every failure is an `RpcError`, free of secrets. */
export interface Endpoint {
  readonly label: string;
  call(method: string, params: unknown, signal: AbortSignal): Promise<unknown>;
  /** Gives up its kept-alive connections. No request under way is harmed. */
  release?(): void;
  /** Tells of each wait that the server asks for outside `call`, as when it refuses a websocket. */
  onWait?(listener: (wait: Wait) => void): void;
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

/** Some servers read an id as 32 bits. */
const MAX_ID = 2 ** 31 - 1;
/** Counted across endpoints, so that no answer fits two requests. */
let lastId = 0;

export function providerEndpoint(chain: string, provider: Provider, classify: Classifier): Endpoint {
  return {
    label: chain,
    async call(method, params) {
      try {
        return await provider.request({ method, params });
      } catch (error) {
        const kind = classify({ method, message: messageOf(error), code: codeOf(error) });
        const wait = waitIn(error, kind, messageOf(error));
        const message = `${chain} refused ${method}: ${printable(messageOf(error))}`;
        throw new RpcError(kindGiven(wait, kind), message, revertDataOf(error), wait);
      }
    },
  };
}

/** A URL made ready for use, with a way to speak of it that gives no secret away. */
export interface Address {
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly label: string;
  readonly failure: (kind: RpcErrorKind, method: string, text: string, revertData?: string, wait?: Wait) => RpcError;
  /** Who must hear of a wait that the server asks for. */
  readonly waitListeners: Set<(wait: Wait) => void>;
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
    failure: (kind, method, text, data, wait) =>
      new RpcError(kind, `${label} failed ${method}: ${printable(redact(text))}`, data, wait),
    waitListeners: new Set(),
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
  { url, headers, label, failure, waitListeners }: Address,
  timeoutMs: number,
  classify: Classifier,
): Endpoint {
  const connections = new Connections(url);
  return {
    label,
    release: () => connections.release(),
    onWait: (listener) => void waitListeners.add(listener),
    async call(method, params, signal) {
      const id = (lastId = (lastId % MAX_ID) + 1);
      const request = JSON.stringify({ jsonrpc: "2.0", id, method, params });
      const limits = { timeoutMs, maxBytes: isDivisible(method, params) ? MAX_DIVISIBLE_BYTES : MAX_RESPONSE_BYTES };
      const answer = await post(url, headers, request, limits, signal, connections).catch((error: unknown) => {
        if (error instanceof RpcError) throw failure(error.kind, method, error.message, undefined, error.wait);
        throw failure("unreachable", method, messageOf(error) || "cannot connect");
      });
      const { status, body } = answer;

      const parsed = parseJson(body);
      const reply: unknown = Array.isArray(parsed) && parsed.length === 1 ? parsed[0] : parsed;
      const answeredId = field(reply, "id") ?? id;
      const isOurs = answeredId === id || answeredId === String(id);
      const result = field(reply, "result");
      // Some servers leave out the envelope and send a bare `{code, message}`.
      const error = field(reply, "error") ?? (field(reply, "message") === undefined ? undefined : reply);
      if (isOurs && error === undefined) {
        if (result !== undefined && (result !== null || status < 300)) return result;
        // Go leaves out a result that is null.
        if (status < 300 && (field(reply, "jsonrpc") ?? field(reply, "id")) !== undefined) return null;
      }

      const text = typeof error === "string" ? error : field(error, "message");
      const message = typeof text === "string" ? text : `HTTP ${status}, not JSON-RPC: ${body.trim()}`;
      const kind = classify({ method, message, code: codeOf(error), httpStatus: status });
      const wait = answer.wait ?? waitIn(error, kind, message);
      // A gateway turns requests away with a fixed text, id and all.
      if (!isOurs && !(kind === "rate-limited" && (error !== undefined || status >= 400)))
        throw failure(kindGiven(wait, "unreachable"), method, "the answer is to another request", undefined, wait);
      throw failure(kindGiven(wait, kind), method, message, revertDataOf(error), wait);
    },
  };
}

/** A contract chooses its own words, and must not be able to pause a relay with them. */
function waitIn(error: unknown, kind: RpcErrorKind, message: string): Wait | undefined {
  if (kind === "reverted") return undefined;
  return waitInData(field(error, "data")) ?? (kind === "rate-limited" ? waitInWords(message) : undefined);
}

/** A server that names a wait has turned the request away, which says nothing about the request. */
function kindGiven(wait: Wait | undefined, kind: RpcErrorKind): RpcErrorKind {
  return wait && (kind === "unknown" || kind === "unreachable") ? "rate-limited" : kind;
}

function isDivisible(method: string, params: unknown): boolean {
  const filter = field(params, "0");
  return method === "eth_getLogs" && field(filter, "fromBlock") !== field(filter, "toBlock");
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
