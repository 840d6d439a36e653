import { KnxError, type KnxErrorCode } from '../../common/errors';
import { formatGroupAddress, formatIndividualAddress } from '../../frames/address';
import { lData, type LData } from '../../frames/cemi';
import type { DropReason, Link, LinkListener, OpenLink, Outcome } from '../../link/contracts';
import { drop } from '../../link/incoming';
import type { Credentials } from '../credentials';
import { tooLongToSecure } from './apdu';
import { GroupFilter } from './filter';
import type { Sequences } from './sequence';

const UNSENT: Outcome = { kind: 'interrupted', progress: 'unsent' };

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
  /** Each kind of problem is told once; the counters go on. */
  readonly #told = new Set<string>();

  constructor(credentials: Credentials, sequences: Sequences) {
    this.#credentials = credentials;
    this.#sequences = sequences;
    this.#filter = new GroupFilter(credentials);
    for (const [sender, sequence] of sequences.known) this.#filter.advance(sender, sequence);
  }

  receive(frame: LData, listener: LinkListener): void {
    const admitted = this.#filter.admit(frame);
    if (admitted === frame) return listener.indication(frame, false);
    if (typeof admitted !== 'string') {
      this.#remember(frame.source, listener);
      return listener.indication(admitted, true);
    }
    drop(listener, admitted);
    const suspicion = SUSPICIOUS[admitted];
    if (!suspicion) return;
    this.#tell(admitted, listener, () => {
      const route = `from ${formatIndividualAddress(frame.source)} to ${formatGroupAddress(frame.destination)}`;
      const message = `dropped a telegram ${route}: ${suspicion[1]}. Is the keyring outdated?`;
      return new KnxError(suspicion[0], message, { details: { reason: admitted } });
    });
  }

  around(link: Link, listener: LinkListener): Link {
    const { kind, transport, remote, channel } = link;
    // A router assigns no address, but ETS may have set one aside for a program on the backbone.
    const reserved = this.#credentials.interfaces.find(({ type }) => type === 'Backbone')?.address;
    const address = kind === 'routing' ? reserved : link.address;
    let waiting: ((outcome: Outcome) => void) | undefined;
    let closed = false;

    const send = (plain: LData, done: (outcome: Outcome) => void): void => {
      waiting = undefined;
      if (closed) return done(UNSENT);
      if (!this.#filter.protects(plain)) return link.send(plain, done);
      const sequence = tooLongToSecure(plain) ?? this.#sequences.next();
      if (sequence instanceof KnxError) return done({ kind: 'failed', error: sequence });
      if (typeof sequence !== 'number') {
        waiting = done;
        return void sequence.then(
          () => waiting && send(plain, done),
          (error: KnxError) => handBack({ kind: 'failed', error }),
        );
      }
      // A gateway fills in a source of 0.0.0, which would break the MAC.
      const frame = plain.source === 0 ? lData({ ...plain, source: address ?? 0 }) : plain;
      const secured = this.#filter.secure(frame, sequence);
      this.#remember(frame.source, listener);
      link.send(secured, done);
      this.#checkSource(frame, listener);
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
    return { kind, transport, remote, channel, address, secures, send, close };
  }

  #remember(sender: number, listener: LinkListener): void {
    const last = this.#filter.lastOf(sender);
    if (last > 0)
      this.#sequences.received(sender, last, (error) => this.#tell('file', listener, () => error));
  }

  // The bus confirms a telegram from an unknown sender like any other, and the devices then ignore it.
  #checkSource({ source, destination }: LData, listener: LinkListener): void {
    const { interfaces, senders } = this.#credentials;
    if (interfaces.length === 0 || senders.has(source)) return;
    this.#tell(`source ${source}`, listener, () => {
      const linked = interfaces.filter(({ groups }) => groups.has(destination));
      const choice = linked.map(({ address }) => formatIndividualAddress(address)).join(' or ');
      const advice = `link it to ${formatGroupAddress(destination)} in ETS${choice && `, or send as ${choice}`}`;
      const message = `the keyring does not list ${formatIndividualAddress(source)} as a sender, so devices may ignore its secured telegrams: ${advice}`;
      return new KnxError('NO_CREDENTIALS', message);
    });
  }

  #tell(topic: string, listener: LinkListener, error: () => KnxError): void {
    if (this.#told.has(topic)) return;
    this.#told.add(topic);
    listener.notice({ kind: 'problem', error: error() });
  }
}

/** Secures what is sent to an address with a key, and lets only what is authentic and new come from one. */
export function dataSecureOpener(open: OpenLink, credentials: Credentials, sequences: Sequences): OpenLink {
  const security = new DataSecure(credentials, sequences);
  return async (listener, signal) => {
    const filtered: LinkListener = {
      indication: (frame) => security.receive(frame, listener),
      notice: (notice) => listener.notice(notice),
      lost: (error) => listener.lost(error),
    };
    return security.around(await open(filtered, signal), listener);
  };
}
