import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { hostname } from 'node:os';
import { isLoopback } from '../../common/loopback';
import type { Access } from './access';
import { inUrl } from './hosts';
import { HttpError } from './messages';

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Decides who may talk to the server. Its checks throw an `HttpError`. */
export class Guard {
  readonly #names: Set<string>;
  readonly #token: Buffer | undefined;
  readonly #foreignHost: string;

  /** `foreignHost` is what a request for another name is told. */
  constructor({ host, names, token }: Access, foreignHost: string) {
    this.#foreignHost = foreignHost;
    const machine = isLoopback(host) ? [] : [hostname(), `${hostname().split('.')[0]}.local`];
    this.#names = new Set(['localhost', '127.0.0.1', '::1', host, ...machine, ...names].map(inUrl));
    this.#token = token === undefined ? undefined : digest(token);
  }

  /** A site that points its own name at this machine sends that name as `Host`; any other sends its `Origin`. */
  checkSite({ headers: { host = '', origin }, socket }: IncomingMessage): void {
    // The port may differ from ours, behind an SSH tunnel.
    const name = host.toLowerCase().replace(/:\d+$/, '');
    const ours = this.#names.has(name) || (socket.localAddress && name === inUrl(socket.localAddress));
    if (!ours) throw new HttpError(403, 'FOREIGN_HOST', this.#foreignHost);
    if (origin !== undefined && origin !== `http://${host}` && origin !== `https://${host}`)
      throw new HttpError(403, 'FOREIGN_ORIGIN', 'requests from other sites are refused');
  }

  /** For everything but the page's own files, which hold nothing about the house. */
  checkCaller({ headers }: IncomingMessage): void {
    // An image or a script tag sends no `Origin`.
    if (headers['sec-fetch-site'] === 'cross-site' || headers['sec-fetch-site'] === 'same-site')
      throw new HttpError(403, 'FOREIGN_ORIGIN', 'requests from other sites are refused');
    if (!this.#token) return;
    const given = /^Bearer (.+)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
    if (!timingSafeEqual(digest(given), this.#token))
      throw new HttpError(401, 'TOKEN_REQUIRED', 'the token is missing or wrong');
  }
}
