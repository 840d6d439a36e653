import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { messageOf } from '../../common/errors';
import type { DataFile, DataFolder } from '../data/folder';
import { Invitations } from './invitations';
import { HttpError } from './messages';
import { ROLES, type Role, type SignIn } from './roles';
import { hashOf, isHash, matches } from './secrets';

export const MOST_SIGN_INS = 100;
const VERSION = 1;
const DAY = 86_400_000;

/** Seconds. No browser keeps a cookie for longer, so each visit renews it. */
const COOKIE_AGE = 400 * 86_400;
/** Cookies do not tell ports apart, so the name has the sign-in's id: two services may share a host. */
const COOKIE = /(?:^|;\s*)knxwire-([\da-f]{8})=([\w-]{43})(?=;|$)/g;

type Stored = SignIn & { readonly hash: string };

const isStored = ({ id, name, role, hash, created, used }: Stored): boolean =>
  [id, name].every((text) => typeof text === 'string') &&
  [created, used].every(Number.isFinite) &&
  ROLES.includes(role) &&
  isHash(hash);

type Content = { readonly signIns: readonly Stored[] };

function checkContent({ signIns }: Record<string, unknown>): Content {
  if (Array.isArray(signIns) && signIns.every(isStored)) return { signIns };
  throw new Error('not a list of sign-ins');
}

/** It names no path, so the browser takes that of the API, also under a proxy's prefix. */
function cookieOf(request: IncomingMessage, id: string, secret: string): string {
  const secure = request.headers.origin?.startsWith('https:') ? '; Secure' : '';
  return `knxwire-${id}=${secret}; Max-Age=${secret ? COOKIE_AGE : 0}; HttpOnly; SameSite=Strict${secure}`;
}

/** The browsers that are paired. Each holds a secret in a cookie, of which only the hash is kept here. */
export class SignIns {
  readonly invitations: Invitations;
  readonly #file: DataFile<Content> | undefined;
  #all: readonly Stored[] = [];

  private constructor(data: DataFolder | undefined) {
    this.invitations = new Invitations(data?.path);
    this.#file = data?.file('sign-ins', VERSION);
  }

  /** Without a folder they last until the process ends. Rejects with `FILE_UNREADABLE` or `UNSUPPORTED_VERSION`. */
  static async open(data: DataFolder | undefined): Promise<SignIns> {
    const signIns = new SignIns(data);
    // `knxwire pair` needs the folder, and must not make it for another user. A failure shows at the first write.
    await data?.make().catch(() => {});
    signIns.#all = (await signIns.#file?.read(checkContent))?.signIns ?? [];
    return signIns;
  }

  /** Whether they outlast a restart. */
  get kept(): boolean {
    return this.#file !== undefined;
  }

  list(): SignIn[] {
    return this.#all.map(({ id, name, role, created, used }) => ({ id, name, role, created, used }));
  }

  /** The sign-in of a request, with the header that renews its cookie. */
  of(request: IncomingMessage): { id: string; role: Role; cookie: string } | undefined {
    for (const [, id, secret] of (request.headers.cookie ?? '').matchAll(COOKIE)) {
      const found = this.#all.find((each) => each.id === id && matches(secret!, each.hash));
      if (!found) continue;
      if (Date.now() - found.used > DAY)
        void this.#keepQuietly(
          this.#all.map((each) => (each === found ? { ...each, used: Date.now() } : each)),
        );
      return { id: found.id, role: found.role, cookie: cookieOf(request, found.id, secret!) };
    }
    return undefined;
  }

  /** Throws if there is no room for another. */
  checkRoom(): void {
    if (this.#all.length >= MOST_SIGN_INS)
      throw new HttpError(409, 'TOO_MANY', `${MOST_SIGN_INS} browsers are signed in: revoke one first`);
  }

  /** Signs in the browser of a request, in place of any sign-in that it had. Gives the headers for its cookies. */
  async add(request: IncomingMessage, name: string, role: Role): Promise<string[]> {
    const earlier = this.of(request)?.id;
    const [id, secret] = [randomBytes(4).toString('hex'), randomBytes(32).toString('base64url')];
    const added = { id, name, role, hash: hashOf(secret), created: Date.now(), used: Date.now() };
    await this.#keepQuietly([...this.#all.filter((each) => each.id !== earlier), added]);
    return [cookieOf(request, id, secret), ...(earlier ? [cookieOf(request, earlier, '')] : [])];
  }

  /** Ends a sign-in at once, and with an owner's all open codes. Rejects if a restart would bring it back. */
  async revoke(id: string): Promise<void> {
    if (this.#all.find((each) => each.id === id)?.role === 'owner') this.invitations.clear();
    await this.#keep(this.#all.filter((each) => each.id !== id)).catch((error: unknown) => {
      throw new HttpError(
        507,
        'NOT_SAVED',
        `it is revoked, but a restart would bring it back: ${messageOf(error)}`,
      );
    });
  }

  async #keep(all: readonly Stored[]): Promise<void> {
    this.#all = all;
    await this.#file?.write(() => ({ signIns: this.#all }));
  }

  /** A full disk locks nobody out. The health check names it. */
  #keepQuietly(all: readonly Stored[]): Promise<void> {
    return this.#keep(all).catch(() => {});
  }
}
