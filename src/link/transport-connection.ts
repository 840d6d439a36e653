import { Deadline } from '../common/deadline';
import { decodeTpci, encodeTpdu, nextSequence, type Tpci } from '../frames/tpci';

/** How long a numbered frame waits for its T_ACK. */
export const ACK_TIMEOUT = 3000;
/** A connection ends after this long without a frame. */
export const CONNECTION_TIMEOUT = 6000;
const MAX_REPEATS = 3;
/** APDUs that wait behind an unacknowledged one. A peer that causes more is out of step. */
const MAX_WAITING = 16;

/** Why a connection ended. Only `disconnected` comes from the peer. */
export type Ending = 'closed' | 'disconnected' | 'unacknowledged' | 'outOfStep' | 'idle';

export interface TransportHost {
  /** Sends a TPDU to the peer. Resolves when it has left, or could not. Never rejects. */
  send(tpdu: Buffer, control: boolean): Promise<void>;
  /** The peer's next data frame: each one once, and in order. */
  deliver(tpdu: Buffer): void;
  /** Called exactly once. */
  ended(ending: Ending): void;
}

interface Outgoing {
  readonly apdu: Buffer;
  readonly done: (acknowledged: boolean) => void;
}

/**
 * An open point-to-point connection of the KNX transport layer, which is the same at both ends: numbering,
 * acknowledgements, repeats and timeouts. T_Connect has been sent or received when it is made.
 */
export class TransportConnection {
  readonly #host: TransportHost;
  readonly #idle = new Deadline();
  readonly #ack = new Deadline();
  /** The first of these is on its way. */
  readonly #outgoing: Outgoing[] = [];
  #sendSequence = 0;
  #receiveSequence = 0;
  #repeats = 0;
  #ending: Ending | undefined;

  constructor(host: TransportHost) {
    this.#host = host;
    this.#keepAlive();
  }

  /** `undefined` while it is open. */
  get ending(): Ending | undefined {
    return this.#ending;
  }

  /** Resolves true when the peer has acknowledged the APDU, and false when the connection ended first. */
  send(apdu: Buffer): Promise<boolean> {
    if (this.#outgoing.length > MAX_WAITING) this.#end('outOfStep');
    if (this.#ending) return Promise.resolve(false);
    return new Promise((done) => {
      if (this.#outgoing.push({ apdu, done }) === 1) this.#transmit();
    });
  }

  /** Takes any TPDU of the peer. */
  receive(tpdu: Buffer): void {
    if (this.#ending) return;
    const tpci = decodeTpci(tpdu);
    if (tpci?.kind === 'T_Disconnect') this.#end('disconnected');
    else if (tpci?.kind === 'T_Data_Connected') this.#receiveData(tpci.sequence, tpdu);
    else if (tpci?.kind === 'T_ACK' || tpci?.kind === 'T_NAK') this.#receiveVerdict(tpci.kind, tpci.sequence);
  }

  /** Sends T_Disconnect, unless it has ended. */
  close(): void {
    this.#end('closed');
  }

  /** Ends without a word to the peer, as a device does when it restarts. */
  abandon(): void {
    this.#end('closed', false);
  }

  #receiveData(sequence: number, tpdu: Buffer): void {
    this.#keepAlive();
    const expected = sequence === this.#receiveSequence;
    // The peer sends its last frame again when it has missed our T_ACK.
    const again = nextSequence(sequence) === this.#receiveSequence;
    this.#control({ kind: expected || again ? 'T_ACK' : 'T_NAK', sequence });
    if (!expected) return;
    this.#receiveSequence = nextSequence(sequence);
    this.#host.deliver(tpdu);
  }

  #receiveVerdict(kind: 'T_ACK' | 'T_NAK', sequence: number): void {
    const current = this.#outgoing[0];
    // The medium repeats frames, and a repeat of ours is acknowledged a second time. Neither is a fault.
    if (!current || nextSequence(sequence) === this.#sendSequence) return;
    if (sequence !== this.#sendSequence) return this.#end('outOfStep');
    this.#keepAlive();
    this.#ack.cancel();
    if (kind === 'T_NAK') return this.#repeat('outOfStep');
    this.#outgoing.shift();
    this.#sendSequence = nextSequence(sequence);
    this.#repeats = 0;
    current.done(true);
    this.#transmit();
  }

  #transmit(): void {
    const current = this.#outgoing[0];
    if (!current) return;
    this.#keepAlive();
    const repeats = this.#repeats;
    const tpdu = encodeTpdu({ kind: 'T_Data_Connected', sequence: this.#sendSequence }, current.apdu);
    // The peer's time starts when the frame has left, and its answer may come before we learn of that.
    void this.#host.send(tpdu, false).then(() => {
      if (this.#outgoing[0] !== current || this.#repeats !== repeats) return;
      this.#keepAlive();
      this.#ack.start(ACK_TIMEOUT, () => this.#repeat('unacknowledged'));
    });
  }

  #repeat(otherwise: Ending): void {
    if (this.#repeats++ < MAX_REPEATS) this.#transmit();
    else this.#end(otherwise);
  }

  #control(tpci: Tpci): void {
    void this.#host.send(encodeTpdu(tpci), true);
  }

  #keepAlive(): void {
    this.#idle.start(CONNECTION_TIMEOUT, () => this.#end('idle'));
  }

  #end(ending: Ending, tellPeer = ending !== 'disconnected'): void {
    if (this.#ending) return;
    this.#ending = ending;
    this.#idle.cancel();
    this.#ack.cancel();
    if (tellPeer) this.#control({ kind: 'T_Disconnect' });
    for (const { done } of this.#outgoing.splice(0)) done(false);
    this.#host.ended(ending);
  }
}
