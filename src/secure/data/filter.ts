import { isSecureApdu } from '../../frames/apdu';
import type { LData } from '../../frames/cemi';
import type { DropReason } from '../../link/contracts';
import { Ccm } from '../ccm';
import type { Credentials } from '../credentials';
import { controlOf, GROUP_DATA, secureFrame, unsecureFrame } from './apdu';

/** Data Secure for group telegrams: the keys, and the last sequence number of each known sender. */
export class GroupFilter {
  readonly #keys: ReadonlyMap<number, Buffer>;
  readonly #ciphers = new Map<number, Ccm>();
  readonly #last: Map<number, number>;

  constructor({ groupKeys, senders }: Pick<Credentials, 'groupKeys' | 'senders'>) {
    this.#keys = groupKeys;
    this.#last = new Map(senders);
  }

  /** Whether the telegram goes to a secured address. */
  protects({ group, destination }: LData): boolean {
    return group && this.#keys.has(destination);
  }

  /** Notes that a sender has used a number. One that is not known stays so. */
  advance(sender: number, sequence: number): void {
    if (sequence > (this.#last.get(sender) ?? Infinity)) this.#last.set(sender, sequence);
  }

  lastOf(sender: number): number {
    return this.#last.get(sender) ?? 0;
  }

  /** Secures a telegram that this filter `protects`. */
  secure(frame: LData, sequence: number): LData {
    // So that it is not taken for news when someone sends it back.
    this.advance(frame.source, sequence);
    return secureFrame(this.#cipher(frame.destination), frame, sequence);
  }

  /** The same frame if it may pass as it is, a new one if it was secured, or why it is dropped. */
  admit(frame: LData): LData | DropReason {
    if (!isSecureApdu(frame.tpdu)) return this.protects(frame) ? 'notSecured' : frame;
    const control = controlOf(frame);
    if (control === undefined) return 'malformed';
    // ETS talks to devices under their tool keys, and devices ask each other for sequence numbers.
    if (!frame.group || control !== GROUP_DATA) return 'unsupported';
    if (!this.protects(frame)) return 'noKey';
    const plain = unsecureFrame(this.#cipher(frame.destination), frame);
    if (!plain) return 'badMac';
    const last = this.#last.get(frame.source);
    if (last === undefined) return 'unknownSender';
    if (plain.sequence <= last) return plain.sequence === last ? 'duplicate' : 'replay';
    this.#last.set(frame.source, plain.sequence);
    return plain.frame;
  }

  #cipher(group: number): Ccm {
    let cipher = this.#ciphers.get(group);
    if (!cipher) this.#ciphers.set(group, (cipher = new Ccm(this.#keys.get(group)!)));
    return cipher;
  }
}
