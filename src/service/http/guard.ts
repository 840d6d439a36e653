import type { IncomingMessage } from 'node:http';
import { hostname } from 'node:os';
import { isLoopback } from '../../common/loopback';
import { unguardedName, type Access } from './access';
import { inUrl } from './hosts';
import { HttpError } from './messages';
import type { Caller } from './roles';
import { hashOf, matches } from './secrets';
import type { SignIns } from './sign-ins';
import type { WrongTries } from './wrong-tries';

/** A proxy adds one of these, as a rule. */
const FORWARDED = [
  'forwarded',
  'via',
  'x-forwarded-for',
  'x-forwarded-host',
  'x-forwarded-proto',
  'x-real-ip',
];

/** Decides who may talk to the server. Its checks throw an `HttpError`. */
export class Guard {
  readonly #names: Set<string>;
  readonly #token: string | undefined;
  /** It has no token, and only this machine can reach it. */
  readonly #local: boolean;
  readonly #signIns: SignIns | undefined;
  readonly #tries: WrongTries;
  readonly #foreignHost: string;

  /** `foreignHost` is what a request for another name is told. */
  constructor(access: Access, foreignHost: string, tries: WrongTries, signIns?: SignIns) {
    const { host, names, token } = access;
    this.#local = token === undefined && unguardedName(access) === undefined;
    this.#signIns = signIns;
    this.#tries = tries;
    this.#foreignHost = foreignHost;
    const machine = isLoopback(host) ? [] : [hostname(), `${hostname().split('.')[0]}.local`];
    this.#names = new Set(['localhost', '127.0.0.1', '::1', host, ...machine, ...names].map(inUrl));
    this.#token = token === undefined ? undefined : hashOf(token);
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

  /** For everything but the page's own files. An image or a script tag sends no `Origin`. */
  checkFetch({ headers }: IncomingMessage): void {
    if (headers['sec-fetch-site'] === 'cross-site' || headers['sec-fetch-site'] === 'same-site')
      throw new HttpError(403, 'FOREIGN_ORIGIN', 'requests from other sites are refused');
  }

  /** Who made a request. Where it came from counts for nothing, since a proxy makes all come from loopback. */
  callerOf(request: IncomingMessage): Caller | undefined {
    const { headers } = request;
    const proxied = this.#signIns && FORWARDED.some((name) => name in headers);
    if (this.#local && !proxied) return { role: 'owner' };
    const signIn = this.#signIns?.of(request);
    if (signIn) return { role: signIn.role, signIn: signIn.id };
    const given = /^Bearer (.+)$/i.exec(headers.authorization ?? '')?.[1];
    const token = this.#token;
    if (given === undefined || token === undefined) return undefined;
    return this.#tries.attempt<Caller>(request, given, () =>
      matches(given, token) ? { role: 'owner' } : undefined,
    );
  }
}
