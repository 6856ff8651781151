/** Asks the server about a message. */

const TIMEOUT_MS = 30_000;
const BUSY_ATTEMPTS = 5;

/**
 * Rejects with words for the reader.
 * @template T
 * @param {string} path
 * @param {Record<string, string>} query
 * @returns {Promise<T>}
 */
export async function lookUp(path, query) {
  for (let attempt = 1; ; attempt++) {
    const response = await fetch(`${path}?${new URLSearchParams(query)}`, {
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch(() => undefined);
    const body = await response?.json().catch(() => undefined);
    if (response?.ok && body) return body;
    if (response?.status !== 429 || attempt === BUSY_ATTEMPTS)
      throw new Error(body?.error ?? "The server cannot be reached.");
    await new Promise((done) => setTimeout(done, 1000));
  }
}
