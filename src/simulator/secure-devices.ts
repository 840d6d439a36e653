import { lData, type LData } from '../frames/cemi';
import type { Credentials } from '../secure/credentials';
import { tooLongToSecure } from '../secure/data/apdu';
import { GroupFilter } from '../secure/data/filter';
import { clockSequence } from '../secure/data/sequence';
import type { BusSecurity, Transmission } from './bus';
import type { Context } from './context';

/** Data Secure for the virtual devices. The gateway passes secured telegrams on as they are. */
export class SecureDevices implements BusSecurity {
  readonly #credentials: Credentials;
  readonly #tunnels: readonly number[];
  readonly #filter: GroupFilter;
  #sequence = 0;

  constructor(credentials: Credentials, tunnels: readonly number[]) {
    this.#credentials = credentials;
    this.#tunnels = tunnels;
    this.#filter = new GroupFilter(credentials);
  }

  hasKey(group: number): boolean {
    return this.#credentials.groupKeys.has(group);
  }

  carry(transmission: Transmission, context: Context): Transmission | undefined {
    const { frame, origin } = transmission;
    if (!this.#filter.protects(frame)) return transmission;
    if (origin !== 'device') {
      const admitted = this.#filter.admit(frame);
      if (typeof admitted !== 'string') return { ...transmission, decrypted: admitted };
      context.stats.skipped++;
      return { ...transmission, decrypted: null };
    }
    const error = tooLongToSecure(frame);
    if (error) {
      context.report(error);
      return undefined;
    }
    const decrypted = lData({ ...frame, source: this.#senderOf(frame) });
    this.#sequence = Math.max(this.#sequence + 1, this.#filter.lastOf(decrypted.source) + 1, clockSequence());
    return { ...transmission, frame: this.#filter.secure(decrypted, this.#sequence), decrypted };
  }

  /** Clients take secured telegrams only from senders in the keyring, so a device borrows such an address. */
  #senderOf({ source, destination }: LData): number {
    const { senders, interfaces } = this.#credentials;
    const linked = interfaces.flatMap(({ groups }) => groups.get(destination) ?? []);
    const isDevice = (sender: number): boolean => !interfaces.some(({ address }) => address === sender);
    const isElsewhere = (sender: number): boolean => !this.#tunnels.includes(sender);
    if (senders.has(source) && isDevice(source)) return source;
    return (
      linked.find(isDevice) ?? linked.find(isElsewhere) ?? [...senders.keys()].find(isElsewhere) ?? source
    );
  }
}
