import { createHash, pbkdf2 } from 'node:crypto';
import { promisify } from 'node:util';

export const KEY_SIZE = 16;
const ROUNDS = 65_536;

const SALTS = {
  keyring: '1.keyring.ets.knx.org',
  user: 'user-password.1.secure.ip.knx.org',
  device: 'device-authentication-code.1.secure.ip.knx.org',
} as const;

/** The first half of SHA-256. */
export function shortHash(data: Uint8Array | string): Buffer {
  return createHash('sha256').update(data).digest().subarray(0, KEY_SIZE);
}

/** The key of a password. The work is done off the event loop. */
export function deriveKey(purpose: keyof typeof SALTS, password: string): Promise<Buffer> {
  const bytes = Buffer.from(password, purpose === 'keyring' ? 'utf8' : 'latin1');
  return promisify(pbkdf2)(bytes, SALTS[purpose], ROUNDS, KEY_SIZE, 'sha256');
}

/** Derives each key once, however often a session is opened. */
export class KeyCache {
  readonly #keys = new Map<string, Promise<Buffer>>();

  get(purpose: 'user' | 'device', password: string): Promise<Buffer> {
    const name = `${purpose} ${password}`;
    const key = this.#keys.get(name) ?? deriveKey(purpose, password);
    this.#keys.set(name, key);
    return key;
  }
}
