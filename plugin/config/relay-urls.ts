import { type Kind, url, type Variables } from "./variables";

export interface RelayUrl {
  readonly name: string;
  /** Of its health endpoint. */
  readonly url: string;
}

export const RELAY_URL_VARIABLES = ["CCIP_RELAY_HEALTH_URL", "CCIP_RELAY_HEALTH_URLS"];

const MAX_RELAYS = 64;

const entry: Kind<Partial<RelayUrl> & Pick<RelayUrl, "url">> = {
  expected: "an http:// or https:// URL, or a name, = and such a URL, with no space between them",
  parse(text) {
    const [, name, rest = text] = /^([\w.-]{1,40})=(.*)$/.exec(text) ?? [];
    const parsed = url.parse(rest);
    return parsed === undefined ? undefined : { name, url: parsed };
  },
};

/** A URL that both variables have counts once, under its name. */
export function relayUrlsOf(variables: Variables): RelayUrl[] {
  const single = variables.optional("CCIP_RELAY_HEALTH_URL", url);
  const given = [
    ...variables.list("CCIP_RELAY_HEALTH_URLS", entry),
    ...(single === undefined ? [] : [{ name: undefined, url: single }]),
  ];
  const distinct = given.filter(
    (it, i) => given.findIndex((other) => new URL(other.url).href === new URL(it.url).href) === i,
  );
  const relays = distinct.map((it, i) => ({
    name: it.name ?? (distinct.length === 1 ? "relay" : `relay ${i + 1}`),
    url: it.url,
  }));
  const repeated = relays.find(({ name }, i) => relays.findIndex((other) => other.name === name) !== i);
  if (repeated) throw variables.mistake("CCIP_RELAY_HEALTH_URLS", `has the name ${repeated.name} twice`);
  if (relays.length > MAX_RELAYS)
    throw variables.mistake("CCIP_RELAY_HEALTH_URLS", `has more than ${MAX_RELAYS} relays`);
  return relays;
}
