/** Which proxy the environment names for a URL. */
import { BlockList, isIP } from "node:net";
import { CrosschainError } from "../../errors";

export interface Proxy {
  /** The variable that names it, which is all that a message may say of it. */
  readonly variable: string;
  readonly url: URL;
}

/** Hardhat's provider takes `http_proxy` for every URL, so a project that works with it has no need to set another. */
const FOR_HTTP = ["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"];
const FOR_HTTPS = ["https_proxy", "HTTPS_PROXY", ...FOR_HTTP];
/** To a proxy these would mean its own machine. */
const LOOPBACK = "localhost,127.0.0.0/8,0.0.0.0,::1,::,::ffff:127.0.0.0/104";

export function proxyFor(target: URL, env: NodeJS.ProcessEnv = process.env): Proxy | undefined {
  const variable = (target.protocol === "https:" ? FOR_HTTPS : FOR_HTTP).find((name) => env[name]?.trim());
  if (variable === undefined) return undefined;
  const host = hostOf(target).replace(/\.$/, "");
  const exceptions = `${LOOPBACK},${env.no_proxy ?? ""},${env.NO_PROXY ?? ""}`.toLowerCase().split(/[\s,]+/);
  if (exceptions.some((entry) => covers(entry, host, portOf(target)))) return undefined;

  const value = env[variable]?.trim() ?? "";
  const text = value.includes("://") ? value : `http://${value}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol === "http:" || url?.protocol === "https:") return { variable, url };
  throw new CrosschainError(
    `${variable} is not the URL of an http:// or https:// proxy. Correct it, unset it, or list the server in NO_PROXY.`,
  );
}

/** For Hardhat's EVM, which reads the variables itself and would ask the proxy for a fork's server on loopback. */
export function exemptLoopback(env: NodeJS.ProcessEnv = process.env): void {
  if (!FOR_HTTP.some((name) => env[name]?.trim())) return;
  const entries = `${env.no_proxy ?? ""},${env.NO_PROXY ?? ""},127.0.0.1`.split(/[\s,]+/).filter(Boolean);
  env.no_proxy = env.NO_PROXY = [...new Set(entries)].join(",");
}

/** Without the brackets of an IPv6 address. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, "");
}

export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === "https:" ? 443 : 80));
}

function covers(entry: string, host: string, port: number): boolean {
  const [, name = entry, onlyPort] = /^\[(.+)\](?::(\d+))?$/.exec(entry) ?? /^([^:]+):(\d+)$/.exec(entry) ?? [];
  if (name === "" || (onlyPort !== undefined && Number(onlyPort) !== port)) return false;
  if (name === "*") return true;
  if (isIP(host)) return isInRange(host, name);
  const domain = name.replace(/^\*?\.?|\.$/g, "");
  return host === domain || host.endsWith(`.${domain}`);
}

/** @param range An address, or one such as `10.0.0.0/8`. */
function isInRange(address: string, range: string): boolean {
  const [family, most] = isIP(address) === 4 ? (["ipv4", 32] as const) : (["ipv6", 128] as const);
  const [, base = "", bits = most] = /^([^/]+)(?:\/(\d+))?$/.exec(range) ?? [];
  if (isIP(base) !== isIP(address) || Number(bits) > most) return false;
  const list = new BlockList();
  list.addSubnet(base, Number(bits), family);
  return list.check(address, family);
}
