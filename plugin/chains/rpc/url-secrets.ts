import { isIP } from "node:net";

/** Shorter parts, such as `v3` or `eth`, are no secrets, and hiding them would garble messages. */
const MIN_SECRET_LENGTH = 6;

/** A name for the server that gives nothing away. Some providers put the customer's token in a subdomain. */
export function publicHost(url: URL): string {
  const labels = url.hostname.split(".");
  return labels.length <= 2 || isIP(url.hostname) ? url.host : `…${labels.slice(-2).join(".")}`;
}

/** Whether a URL has no part that could be a secret. */
export function isPublic(text: string): boolean {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url !== undefined && url.href === `${url.origin}/` && publicHost(url) === url.host;
}

/** Returns a function that hides whatever may be secret in `url` and `headers`, should a server repeat it. */
export function redactor(url: URL, headers: Readonly<Record<string, string>>): (text: string) => string {
  const parts = [
    ...url.pathname.split("/"),
    ...url.search.slice(1).split(/[&=]/),
    ...(isIP(url.hostname) ? [] : url.hostname.split(".").slice(0, -2)),
    ...Object.values(headers).flatMap((value) => value.split(" ")),
  ].filter((part) => part.length >= MIN_SECRET_LENGTH);

  const secrets = [...parts, url.username, url.password]
    .flatMap((part) => [part, percentDecoded(part)])
    .filter((part) => part !== "")
    .sort((a, b) => b.length - a.length);
  if (secrets.length === 0) return (text) => text;

  const pattern = new RegExp(secrets.map((secret) => secret.replace(/[^\w]/g, "\\$&")).join("|"), "gi");
  return (text) => text.replace(pattern, "***");
}

export function basicAuthorization({ username, password }: URL): Record<string, string> {
  if (username === "" && password === "") return {};
  const credentials = Buffer.from(`${percentDecoded(username)}:${percentDecoded(password)}`);
  return { authorization: `Basic ${credentials.toString("base64")}` };
}

export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
