import type { Failure } from '../protocol.js';

const TOKEN_KEY = 'knxwire.token';

/** The server's refusal. Any other error means that no answer came. */
export class Refused extends Error {
  readonly code: string;

  constructor({ code, message }: Failure) {
    super(message);
    this.code = code;
  }
}

export const isRefusal = (error: unknown, code: string): boolean =>
  error instanceof Refused && error.code === code;

export const NO_ANSWER = 'the monitor’s server does not answer';

export const reasonOf = (error: unknown): string => (error instanceof Refused ? error.message : NO_ANSWER);

let token: string | undefined;

/** Keeps the token for this tab, so that it survives a reload. Without one, it takes the one that was kept. */
export function keepToken(given?: string): void {
  token = given;
  try {
    if (given === undefined) token = sessionStorage.getItem(TOKEN_KEY) ?? undefined;
    else sessionStorage.setItem(TOKEN_KEY, given);
  } catch {
    // The browser forbids storage, so a reload asks again.
  }
}
keepToken();

/** Milliseconds by which the server's clock is ahead of the browser's. */
let clockOffset = 0;

export const serverTime = (): number => Date.now() + clockOffset;

/** Whole minutes until a time on the server's clock, and at least one. */
export const minutesUntil = (time: number): number => Math.max(1, Math.round((time - serverTime()) / 60_000));

export function setServerTime(time: number): void {
  clockOffset = time - Date.now();
}

async function request<Reply>(path: string, patience: number, body?: object): Promise<Reply> {
  const abort = new AbortController();
  let timer = setTimeout(() => abort.abort(), patience);
  try {
    const response = await fetch(`api/${path}`, {
      method: body ? 'POST' : 'GET',
      headers: {
        ...(body && { 'content-type': 'application/json' }),
        ...(token && { authorization: `Bearer ${token}` }),
      },
      body: body && JSON.stringify(body),
      // A command must outlast the page that gave it.
      keepalive: !!body,
      signal: abort.signal,
    });
    // The server is there; a whole history may take a while over a slow line.
    clearTimeout(timer);
    timer = setTimeout(() => abort.abort(), 60_000);
    const reply: unknown = await response.json();
    if (response.ok) return reply as Reply;
    // A proxy's own error does not say what the server did.
    const { code, message } = reply as Partial<Failure>;
    throw typeof code === 'string' && message ? new Refused({ code, message }) : new Error(NO_ANSWER);
  } finally {
    clearTimeout(timer);
  }
}

export const get = <Reply>(path: string, query: Record<string, string> = {}): Promise<Reply> =>
  request(`${path}?${new URLSearchParams(query).toString()}`, 5000);

export const post = <Reply>(path: string, body: object): Promise<Reply> => request(path, 20_000, body);

/** For a route that answers only when the bus has. Its telegram may wait for 30 s, and the server gives up after 45. */
export const postToBus = <Reply>(path: string, body: object): Promise<Reply> => request(path, 50_000, body);
