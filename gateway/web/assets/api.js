// Requests to the daemon, with the token if there is one.

import { recall, remember } from "./memory.js";

const TIMEOUT_MS = 15_000;

let token = recall("token");

export const hasToken = () => token !== null;

/** @param {string | null} value @param {boolean} [keep] Beyond this visit. */
export function setToken(value, keep = false) {
  token = value;
  remember("token", keep ? value : null);
}

export class ApiError extends Error {
  /** @param {string} code The API's, or `unreachable`. @param {string} message */
  constructor(code, message, retry_ms = 0) {
    super(message);
    this.code = code;
    this.retry_ms = retry_ms;
  }
}

/**
 * @template Answer
 * @param {string} route
 * @param {Record<string, string | number>} parameters
 * @param {AbortSignal} cancelled The caller must check it before it uses the result.
 * @returns {Promise<Answer | ApiError>} It never rejects.
 */
export async function get(route, parameters, cancelled) {
  const query = Object.entries(parameters)
    .map(([name, value]) => `${name}=${encodeURIComponent(value)}`)
    .join("&");
  const request = new AbortController();
  const abort = () => request.abort();
  const timer = setTimeout(abort, TIMEOUT_MS);
  cancelled.addEventListener("abort", abort);
  try {
    const response = await fetch(`api/v1/${route}${query && "?"}${query}`, {
      headers: token === null ? {} : { Authorization: `Bearer ${token}` },
      cache: "no-store",
      signal: request.signal,
    });
    if (response.ok) return await response.json();
    // A proxy in between answers in its own way.
    const error = (await response.json().catch(() => null))?.error;
    return new ApiError(
      error?.code ?? "unreachable",
      error?.message ?? `HTTP status ${response.status}`,
      Math.min(Number(response.headers.get("Retry-After")) || 0, 60) * 1000,
    );
  } catch {
    return new ApiError("unreachable", "the gateway does not answer");
  } finally {
    clearTimeout(timer);
    cancelled.removeEventListener("abort", abort);
  }
}
