import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { KnxError, messageOf, reasonOf } from '../../common/errors';
import type { Logger } from '../../common/log';
import { replaceFile } from '../../common/replace-file';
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

async function read(file: string): Promise<Stored[]> {
  let version: unknown;
  try {
    const stored = JSON.parse(await readFile(file, 'utf8')) as { version: unknown; signIns: Stored[] };
    ({ version } = stored);
    if (version === VERSION && stored.signIns.every(isStored)) return stored.signIns;
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (code === 'ENOENT') return [];
    if (code) throw new KnxError('FILE_UNREADABLE', `cannot read ${file}: ${reasonOf(cause)}`, { cause });
  }
  if (typeof version === 'number' && version > VERSION)
    throw new KnxError('UNSUPPORTED_VERSION', `${file} is of version ${version}: update knxwire`);
  throw new KnxError('FILE_UNREADABLE', `${file} is damaged: restore it, or delete it and pair again`);
}

/** It names no path, so the browser takes that of the API, also under a proxy's prefix. */
function cookieOf(request: IncomingMessage, id: string, secret: string): string {
  const secure = request.headers.origin?.startsWith('https:') ? '; Secure' : '';
  return `knxwire-${id}=${secret}; Max-Age=${secret ? COOKIE_AGE : 0}; HttpOnly; SameSite=Strict${secure}`;
}

/** The browsers that are paired. Each holds a secret in a cookie, of which only the hash is kept here. */
export class SignIns {
  readonly invitations: Invitations;
  readonly #file: string | undefined;
  readonly #log: Logger;
  #all: readonly Stored[] = [];
  #saved: Promise<unknown> = Promise.resolve();

  private constructor(folder: string | undefined, log: Logger) {
    this.invitations = new Invitations(folder);
    this.#file = folder && join(folder, 'sign-ins.json');
    this.#log = log;
  }

  /** Without a folder they last until the process ends. Rejects with `FILE_UNREADABLE` or `UNSUPPORTED_VERSION`. */
  static async open(folder: string | undefined, log: Logger): Promise<SignIns> {
    const signIns = new SignIns(folder, log);
    if (signIns.#file) signIns.#all = await read(signIns.#file);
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

  /** Ends a sign-in at once, and all open codes, which it may have made. Rejects if a restart would bring it back. */
  async revoke(id: string): Promise<void> {
    if (this.#all.find((each) => each.id === id)?.role === 'owner') this.invitations.clear();
    await this.#keep(this.#all.filter((each) => each.id !== id)).catch((error: unknown) => {
      throw new HttpError(507, 'NOT_SAVED', `it is revoked only until the next start: ${messageOf(error)}`);
    });
  }

  /** Waits for what is being written. */
  async close(): Promise<void> {
    await this.#saved;
  }

  async #keep(all: readonly Stored[]): Promise<void> {
    this.#all = all;
    if (!this.#file) return;
    const text = `${JSON.stringify({ version: VERSION, signIns: all }, null, 2)}\n`;
    const saving = replaceFile(this.#file, text, { private: true });
    this.#saved = saving.catch(() => {});
    await saving;
  }

  /** A full disk locks nobody out. */
  #keepQuietly(all: readonly Stored[]): Promise<void> {
    return this.#keep(all).catch((error: unknown) =>
      this.#log.warn(`new sign-ins will not outlast a restart: ${messageOf(error)}`),
    );
  }
}
