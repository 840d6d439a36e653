import { randomInt } from 'node:crypto';
import { open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { readLimited } from '../../secure/files';
import { qrForTerminal } from '../qr';
import { ROLES, type Role } from './roles';
import { hashOf, isHash, matches } from './secrets';

/** Milliseconds for which a pairing code works. */
export const PAIRING_TIME = 600_000;
const MOST_OPEN = 20;
/** Crockford's base 32, which has no letter that looks like a digit. Twelve of them are 60 bits. */
const ALPHABET = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';
const FILE = 'pairing.json';
const VERSION = 1;
const MOST_BYTES = 1024;

/** What is kept of a pairing code. */
export interface Invitation {
  readonly hash: string;
  readonly role: Role;
  readonly expires: number;
}

/** A code as it may be typed, in the form that is hashed. */
const plain = (code: string): string =>
  code.toUpperCase().replace(/[\s-]/g, '').replaceAll('O', '0').replace(/[IL]/g, '1');

function draw(role: Role): [code: string, Invitation] {
  const group = (): string => Array.from({ length: 4 }, () => ALPHABET[randomInt(32)]).join('');
  const code = `${group()}-${group()}-${group()}`;
  return [code, { hash: hashOf(plain(code)), role, expires: Date.now() + PAIRING_TIME }];
}

/** One that expires too far ahead was made before the clock was set back. */
const isOpen = ({ expires }: Invitation): boolean =>
  Date.now() < expires && expires <= Date.now() + PAIRING_TIME;

/** A browser sends no fragment, so neither a link's preview nor a proxy's log gets the code. */
export const pairingLink = (url: string, code: string): string => `${url}#pair=${code}`;

/** A pairing link, with its QR code if that is to be `drawn`, and what to do with it. */
export async function pairingForTerminal(
  url: string,
  code: string,
  role: Role,
  drawn = true,
): Promise<string> {
  const link = pairingLink(url, code);
  const whom = role === 'owner' ? 'the owner' : 'one of the family';
  const advice = `To sign in as ${whom}, ${drawn ? 'scan this or ' : ''}open the link. It works once, within ${PAIRING_TIME / 60_000} minutes.`;
  return `${drawn ? await qrForTerminal(link) : ''}${advice}\n${link}\nOr type this code on the page: ${code}\n`;
}

/** Makes a code for the service that has this data folder. Whoever may write there owns the house. */
export async function leaveInvitation(folder: string, role: Role): Promise<string> {
  const [code, invitation] = draw(role);
  const file = join(folder, FILE);
  // Under sudo it must follow no link that the service's user has put there, and the service must be able to read it.
  await rm(file, { force: true });
  const handle = await open(file, 'wx');
  try {
    await handle.chmod(0o644);
    await handle.writeFile(`${JSON.stringify({ version: VERSION, ...invitation })}\n`);
  } finally {
    await handle.close();
  }
  return code;
}

/** The pairing codes that have been made and not used. */
export class Invitations {
  readonly #file: string | undefined;
  #open: Invitation[] = [];
  /** The hash of the last one in the folder, which must not count again if its file is slow to go. */
  #left = '';

  constructor(folder: string | undefined) {
    this.#file = folder && join(folder, FILE);
  }

  /** Gives a new code. */
  make(role: Role): string {
    const [code, invitation] = draw(role);
    this.#add(invitation);
    return code;
  }

  /** Takes in the one that `leaveInvitation` wrote. */
  async collect(): Promise<void> {
    if (!this.#file) return;
    try {
      const left = JSON.parse(String(await readLimited(this.#file, FILE, MOST_BYTES))) as Invitation & {
        version: unknown;
      };
      if (left.version !== VERSION || !isHash(left.hash) || !ROLES.includes(left.role)) return;
      // If it cannot be removed it does not count, or it would work again after a restart.
      await rm(this.#file, { force: true });
      if (left.hash !== this.#left) this.#add(left);
      this.#left = left.hash;
    } catch {
      // There is none, as a rule.
    }
  }

  /** Uses up a code, and gives its role. */
  take(code: string): Role | undefined {
    const found = this.#open.find((each) => isOpen(each) && matches(plain(code), each.hash));
    this.#open = this.#open.filter((each) => each !== found);
    return found?.role;
  }

  /** Makes all codes void. */
  clear(): void {
    this.#open = [];
  }

  #add(invitation: Invitation): void {
    this.#open = [...this.#open.filter(isOpen), invitation].slice(-MOST_OPEN);
  }
}
