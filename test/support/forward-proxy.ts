/** HTTP proxies on loopback, and a certificate for servers there. */
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import * as http from "node:http";
import * as https from "node:https";
import { connect } from "node:net";
import { join } from "node:path";

/** The proxies lead this name, and any other, to 127.0.0.1. So nothing can reach a server under it directly. */
export const BEHIND = "behind.invalid";

export function makeCertificate(folder) {
  const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(folder, name));
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test".split(" ");
  const names = `subjectAltName=IP:127.0.0.1,DNS:${BEHIND}`;
  execFileSync("openssl", [...request, "-addext", names, "-keyout", key, "-out", cert], { stdio: "pipe" });
  return { path: cert, key: readFileSync(key), cert: readFileSync(cert) };
}

/** `stop` also ends tunnels and websockets. */
export async function listen(server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => undefined)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => new Promise((done) => (server.close(done), sockets.forEach((it) => it.destroy())));
  return { port: server.address().port, sockets, stop };
}

/**
 * `tunnel` is its status for a CONNECT, or "close" or "hang". `forward` is that for a request in absolute form.
 * `seen` has the method and target of each.
 */
export async function startForwardProxy({ tunnel = 200, forward = 200, credentials, tls } = {}) {
  const seen = [];
  const statusOf = ({ method, url, headers }, usual) => {
    seen.push(`${method} ${url}`);
    return credentials && headers["proxy-authorization"] !== `Basic ${btoa(credentials)}` ? 407 : usual;
  };
  const server = (tls ? https : http).createServer({ ...tls }, (request, response) => {
    const status = statusOf(request, forward);
    const { "proxy-authorization": given, ...headers } = request.headers;
    if (status !== 200) return void response.writeHead(status).end(`<p>Denied: ${given} ${credentials}`);
    const target = Object.assign(new URL(request.url), { hostname: "127.0.0.1" });
    const onward = http.request(target, { method: request.method, headers, agent: false }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, { ...answer.headers, connection: "keep-alive" })),
    );
    request.pipe(onward.on("error", () => response.destroy()));
  });
  server.on("connect", (request, socket) => {
    const status = statusOf(request, tunnel);
    socket.on("error", () => undefined);
    if (status === "hang") return void socket.resume();
    if (status !== 200) return void socket.end(status === "close" ? "" : `HTTP/1.1 ${status} No\r\n\r\n`);
    const onward = connect(Number(request.url.split(":").at(-1)), "127.0.0.1", () => {
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      socket.pipe(onward).pipe(socket);
    });
    onward.on("error", () => socket.destroy());
    socket.on("close", () => onward.destroy());
  });
  const { port, ...rest } = await listen(server);
  return { ...rest, seen, host: `127.0.0.1:${port}` };
}
