/** The status page, and what it reads. */
import { readdirSync, readFileSync } from "node:fs";
import type { ServerResponse } from "node:http";
import { dirname, extname, join } from "node:path";
import { CrosschainError } from "../../errors";
import { HEADERS, json, type Reply, type Route, type Routes } from "../http";
import { type Board, Busy } from "./board";

const TYPES: Readonly<Record<string, string>> = { ".html": "text/html", ".css": "text/css", ".js": "text/javascript" };
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'";

const PUSH_MS = 1000;
const MAX_STREAMS = 200;
/** A reader that falls this far behind is dropped, and connects again. */
const MAX_UNSENT_BYTES = 1024 * 1024;
const MAX_QUERY = 100;

/** @param onViewed Hears that somebody is still watching. */
export function boardRoutes(board: Board, onViewed?: () => void): Routes {
  return {
    ...pageRoutes(),
    "/api/events": streamOf(() => (onViewed?.(), `data: ${JSON.stringify(board.overview())}\n\n`)),
    "/api/messages": ({ query }) => {
      const q = query.get("q")?.trim() ?? "";
      return q === "" || q.length > MAX_QUERY
        ? json({ error: "Give a message's id, or its transaction's hash." }, 400)
        : lookup(board.search(q));
    },
    "/api/trace": ({ query }) => {
      const [lane = "", protocol = "", id = ""] = ["lane", "protocol", "id"].map((key) => query.get(key) ?? "");
      return lookup(board.trace({ lane, protocol, id }).then((hops) => hops && { hops }));
    },
  };
}

function pageRoutes(): Routes {
  // By the package's own name, which leads to the same folder from the source and from the build.
  const folder = join(dirname(require.resolve("hardhat-crosschain/package.json")), "page");
  const routes = readdirSync(folder).flatMap((name): [string, Route][] => {
    const type = TYPES[extname(name)];
    if (type === undefined) return [];
    const reply = {
      body: readFileSync(join(folder, name)),
      headers: { "content-type": `${type}; charset=utf-8`, "content-security-policy": POLICY },
    };
    return [[name === "index.html" ? "/" : `/page/${name}`, () => reply]];
  });
  return Object.fromEntries(routes);
}

async function lookup(result: Promise<object | undefined>): Promise<Reply> {
  try {
    const found = await result;
    return found ? json(found) : json({ error: "No relay here has that message." }, 404);
  } catch (error) {
    if (!(error instanceof CrosschainError)) throw error;
    return error instanceof Busy
      ? json({ error: error.message }, 429)
      : json({ error: "Its chains cannot be read at the moment." }, 502);
  }
}

/** Server-sent events. All readers get one and the same text, once a second. */
function streamOf(next: () => string): Route {
  const readers = new Set<ServerResponse>();
  let timer: NodeJS.Timeout | undefined;
  const push = (): void => {
    const text = next();
    for (const reader of readers) {
      if (reader.writableLength > MAX_UNSENT_BYTES) reader.destroy();
      else reader.write(text);
    }
  };
  const open = (reader: ServerResponse): void => {
    if (reader.destroyed) return;
    // The last header keeps nginx from holding events back.
    reader.writeHead(200, { ...HEADERS, "content-type": "text/event-stream", "x-accel-buffering": "no" }).write(next());
    if (readers.size === 0) timer = setInterval(push, PUSH_MS);
    readers.add(reader);
    reader.once("close", () => void (readers.delete(reader) && readers.size === 0 && clearInterval(timer)));
  };
  return () =>
    readers.size < MAX_STREAMS
      ? open
      : json({ error: "Too many status pages are open. Close one, or try again later." }, 503);
}
