import { KnxError, type KnxErrorCode } from '../../common/errors';
import { formatGroupAddress, formatIndividualAddress } from '../../frames/address';
import { lData, type LData } from '../../frames/cemi';
import type { DropReason, Link, LinkListener, OpenLink, Outcome } from '../../link/contracts';
import { drop } from '../../link/l-data';
import { UNSENT } from '../../link/outcomes';
import type { Tap } from '../../link/tap';
import type { Credentials } from '../credentials';
import { tooLongToSecure } from './apdu';
import { GroupFilter } from './filter';
import type { Sequences } from './sequence';
import { sourceOf, unknownSource, unlinkedSource } from './source';

/** The drops that an outdated keyring would explain. */
const SUSPICIOUS: Partial<Record<DropReason, readonly [KnxErrorCode, string]>> = {
  noKey: ['NO_CREDENTIALS', 'there is no key for that address'],
  unknownSender: ['NO_CREDENTIALS', 'that sender is not known'],
  badMac: ['AUTHENTICATION_FAILED', 'it was not made with the key of that address'],
  notSecured: ['AUTHENTICATION_FAILED', 'it is plain, but that address is secured'],
};

/** Data Secure above the links of one connection. What it knows of senders outlives each link. */
class DataSecure {
  readonly #credentials: Credentials;
  readonly #sequences: Sequences;
  readonly #filter: GroupFilter;
  readonly #used: Map<number, number>;
  /** Group addresses without a key, to which others were heard to send secured. */
  readonly #keyless = new Set<number>();
  /** Each kind of problem is told once; the counters go on. */
  readonly #told = new Set<string>();

  constructor(credentials: Credentials, sequences: Sequences, used: Map<number, number>) {
    this.#credentials = credentials;
    this.#used = used;
    this.#sequences = sequences;
    this.#filter = new GroupFilter(credentials);
    for (const [sender, sequence] of sequences.known) this.#filter.advance(sender, sequence);
  }

  receive(frame: LData, listener: LinkListener): void {
    const admitted = this.#filter.admit(frame);
    if (admitted === frame) return listener.indication(frame, false);
    if (typeof admitted !== 'string') {
      this.#remember(frame.source);
      return listener.indication(admitted, true);
    }
    drop(listener, admitted);
    if (admitted === 'noKey') this.#keyless.add(frame.destination);
    const suspicion = SUSPICIOUS[admitted];
    if (!suspicion) return;
    this.#tell(admitted, listener, () => {
      const route = `from ${formatIndividualAddress(frame.source)} to ${formatGroupAddress(frame.destination)}`;
      const message = `dropped a telegram ${route}: ${suspicion[1]}. ${this.#advice(admitted, frame)}`;
      return new KnxError(suspicion[0], message, { details: { reason: admitted } });
    });
  }

  around(link: Link, listener: LinkListener, tap: Tap | undefined): Link {
    const { kind, peer, ip } = link;
    // A router assigns no address, but ETS may have set one aside for a program on the backbone.
    const reserved = this.#credentials.interfaces.find(
      (one) => one.type === 'Backbone' && one.address,
    )?.address;
    const address = kind === 'routing' ? reserved : link.address;
    let waiting: ((outcome: Outcome) => void) | undefined;
    let closed = false;

    const send: Link['send'] = (plain, done, isLate) => {
      waiting = undefined;
      if (closed || isLate?.()) return done(UNSENT);
      if (tap?.isRelayed(plain)) return link.send(plain, done, isLate);
      if (!this.#filter.protects(plain)) {
        link.send(plain, done, isLate);
        return this.#checkPlain(plain, listener);
      }
      const source = sourceOf(this.#credentials, plain, { kind, address });
      const frame = source === plain.source ? plain : lData({ ...plain, source });
      const used = Math.max(this.#used.get(source) ?? 0, this.#filter.lastOf(source));
      const sequence =
        tooLongToSecure(frame) ?? unknownSource(this.#credentials, frame) ?? this.#sequences.next(used);
      if (sequence instanceof KnxError) return done({ kind: 'failed', error: sequence });
      if (typeof sequence !== 'number') {
        waiting = done;
        return void sequence.then(
          () => waiting && send(plain, done, isLate),
          (error: KnxError) => handBack({ kind: 'failed', error }),
        );
      }
      this.#used.set(source, sequence);
      const secured = this.#filter.secure(frame, sequence);
      this.#remember(source);
      link.send(secured, done, isLate);
      this.#tell(`${source} to ${frame.destination}`, listener, () =>
        unlinkedSource(this.#credentials, frame),
      );
    };
    const handBack = (outcome: Outcome): void => {
      const done = waiting;
      waiting = undefined;
      done?.(outcome);
    };
    const close = (): Promise<void> => {
      closed = true;
      handBack(UNSENT);
      return link.close();
    };
    const secures = (frame: LData): boolean => this.#filter.protects(frame);
    const readyIn = (): number => link.readyIn?.() ?? 0;
    return { kind, peer, ip, address, secures, readFeature: link.readFeature, readyIn, send, close };
  }

  #remember(sender: number): void {
    const last = this.#filter.lastOf(sender);
    if (last > 0) this.#sequences.received(sender, last);
  }

  // What was heard is not authentic, so it may warn but must not stop a telegram.
  #checkPlain(frame: LData, listener: LinkListener): void {
    const { group, destination } = frame;
    if (!group || !this.#keyless.has(destination)) return;
    this.#tell(`plain to ${destination}`, listener, () => {
      const message = `a telegram to ${formatGroupAddress(destination)} is sent plain for want of a key, but others send there secured, so devices may ignore it. ${this.#advice('noKey', frame)}`;
      return new KnxError('NO_CREDENTIALS', message);
    });
  }

  /** Where the user should look: at the keyring, or at the options that gave the key. */
  #advice(reason: DropReason, { source, destination }: LData): string {
    const { hasKeyring, keyringGroups } = this.#credentials;
    if (reason === 'noKey' ? hasKeyring : keyringGroups.has(destination)) return 'Is the keyring outdated?';
    if (reason === 'unknownSender')
      return `If it may send there, add ${formatIndividualAddress(source)} to secure.senders.`;
    return reason === 'noKey' ? 'Add its key to secure.groupKeys.' : 'Is secure.groupKeys outdated?';
  }

  #tell(topic: string, listener: LinkListener, problem: () => KnxError | undefined): void {
    if (this.#told.has(topic)) return;
    this.#told.add(topic);
    const error = problem();
    if (error) listener.notice({ kind: 'problem', error });
  }
}

/**
 * Secures what is sent to an address with a key, and lets only what is authentic and new come from one. `used`
 * holds the last number sent from each source address, and is shared with other connections.
 */
export function dataSecureOpener(
  open: OpenLink,
  credentials: Credentials,
  sequences: Sequences,
  used: Map<number, number>,
  tap?: Tap,
): OpenLink {
  const security = new DataSecure(credentials, sequences, used);
  return async (listener, signal) => {
    const filtered: LinkListener = {
      indication: (frame) => security.receive(frame, listener),
      notice: (notice) => listener.notice(notice),
      ready: () => listener.ready?.(),
      lost: (error) => listener.lost(error),
    };
    const link = security.around(await open(filtered, signal), listener, tap);
    sequences.watch((error) => listener.notice({ kind: 'problem', error }));
    return link;
  };
}
