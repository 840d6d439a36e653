import { randomInt } from 'node:crypto';
import type { DropReason } from '../../link/contracts';
import { Ccm } from '../ccm';
import { SECURE_SERVICE, serviceOf, unwrap, wrap } from './frames';

/** A serial number under no manufacturer's code. It keeps our key stream apart from every peer's. */
export function randomSerial(): number {
  return randomInt(1, 2 ** 32);
}

/** The wrapped traffic of one session, for either end. */
export class SessionCipher {
  readonly #key: Ccm;
  readonly #session: number;
  readonly #serial = randomSerial();
  // At a million frames a second, 48 bits last nine years.
  #sent = 0;
  #received = -1;

  constructor(session: number, sessionKey: Buffer) {
    this.#session = session;
    this.#key = new Ccm(sessionKey);
  }

  wrap(frame: Buffer): Buffer {
    const sequence = this.#sent++;
    return wrap(this.#key, { session: this.#session, sequence, serial: this.#serial, tag: 0, frame });
  }

  /** The frame inside, or why it is dropped. */
  unwrap(bytes: Buffer): Buffer | DropReason {
    if (serviceOf(bytes) !== SECURE_SERVICE.SECURE_WRAPPER) return 'notSecured';
    const wrapper = unwrap(this.#key, bytes);
    if (typeof wrapper === 'string') return wrapper;
    if (wrapper.session !== this.#session) return 'foreignChannel';
    // Both directions share the key, so a frame of ours that is sent back to us has a good MAC.
    if (wrapper.sequence <= this.#received || wrapper.serial === this.#serial) return 'replay';
    this.#received = wrapper.sequence;
    return wrapper.frame;
  }
}
