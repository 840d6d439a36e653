import { Listeners } from '../common/emitter';
import { KnxError } from '../common/errors';
import { ignorable, wait } from '../common/wait';
import type { Outgoing, Port, SendOptions } from '../core/port';
import type { LData } from '../frames/cemi';
import { decodeManagement, encodeManagement, type ManagementApdu } from '../frames/management';
import { BROADCAST, decodeTpci, encodeTpdu } from '../frames/tpci';
import { ACK_TIMEOUT } from '../link/transport-connection';
import { Semaphore } from './semaphore';

/** Open connections. They share one bus, and each must be heard from every few seconds. */
const MAX_CONNECTIONS = 8;
/** Frames of open connections that wait for the link. More can only come from a peer that floods us. */
const MAX_OUTBOX = 256;

/** The transport layer does its own repeating, and a frame that nobody takes is an answer and no fault. */
const ONCE = { resend: false, routine: true } as const;
const AT_ONCE = { ...ONCE, urgent: true, deadline: ACK_TIMEOUT } as const;

interface Limits {
  readonly timeout: number;
  readonly signal: AbortSignal | undefined;
}

/** Gives what a response says, or `undefined` if it answers another question. */
export type Match<T> = (response: ManagementApdu) => T | undefined;

/** An answer to a broadcast. */
export interface Answer {
  readonly frame: LData;
  readonly apdu: ManagementApdu;
}

/** Our end of point-to-point and broadcast traffic. All users of one port share it, since they share its address. */
export class Client {
  static readonly #shared = new WeakMap<Port, Client>();

  readonly port: Port;
  readonly connections = new Semaphore(MAX_CONNECTIONS);
  readonly #turns = new Map<number, Semaphore>();
  readonly #peers = new Map<number, (tpdu: Buffer) => void>();
  readonly #broadcasts: Listeners<[Answer]>;
  readonly #stops: (() => void)[];
  #outbox: Promise<unknown> = Promise.resolve();
  #outboxSize = 0;
  #users = 0;
  #busOutages = 0;

  /** Each call needs its `release`. */
  static acquire(port: Port): Client {
    let client = Client.#shared.get(port);
    if (!client) Client.#shared.set(port, (client = new Client(port)));
    client.#users++;
    return client;
  }

  private constructor(port: Port) {
    this.port = port;
    this.#broadcasts = new Listeners(() => {});
    this.#stops = [
      port.subscribeAll(({ frame, local }) => local || this.#hear(frame)),
      port.takeTransportControl(),
      port.watch((notice) => notice.kind === 'bus' && notice.connected === false && this.#busOutages++),
    ];
  }

  release(): void {
    if (--this.#users > 0) return;
    for (const stop of this.#stops) stop();
    Client.#shared.delete(this.port);
  }

  /**
   * A device holds one connection, so tasks for one address take turns. Tasks that depend on who is in programming
   * mode take the turn of `BROADCAST`.
   */
  async inTurn<T>(address: number, signal: AbortSignal | undefined, task: () => Promise<T>): Promise<T> {
    let turn = this.#turns.get(address);
    if (!turn) this.#turns.set(address, (turn = new Semaphore(1)));
    try {
      return await turn.run(signal, task);
    } finally {
      if (turn.idle && this.#turns.get(address) === turn) this.#turns.delete(address);
    }
  }

  /** Hears what a device sends to us. Only the task whose turn it is may listen. */
  listen(address: number, listener: (tpdu: Buffer) => void): () => void {
    this.#peers.set(address, listener);
    return () => void this.#peers.delete(address);
  }

  /** Tells when the link ends, and with it all that was under way. */
  onLinkLost(listener: (error: KnxError) => void): () => void {
    return this.port.watch(({ kind }) => {
      if (kind === 'down' || kind === 'closed') listener(linkLost());
    });
  }

  /**
   * Silence means that a device is absent only if the bus worked all the while. Call this before asking, and what it
   * returns after silence. We ask even on a bus that is said to be down, since some gateways say so wrongly.
   */
  silenceCheck(): () => void {
    const [wasDown, outages] = [this.port.busConnected === false, this.#busOutages];
    return () => {
      if (wasDown || outages !== this.#busOutages)
        throw new KnxError(
          'BUS_DOWN',
          'the gateway reports that its bus is down; check the bus power supply',
        );
    };
  }

  /**
   * Sends a frame that starts something. It waits behind the group telegrams that were written before it.
   * False means that nobody on the line acknowledged it.
   */
  open(destination: number, tpdu: Buffer, signal: AbortSignal | undefined): Promise<boolean> {
    return this.#transmit({ destination, tpdu, group: false, priority: 'system' }, { ...ONCE, signal });
  }

  /**
   * Sends a frame of an open connection. The peer's timers run, so it goes ahead of waiting group telegrams. Only one
   * such frame is queued at a time, which leaves at least every other place on the link to them.
   */
  send(destination: number, tpdu: Buffer, control: boolean): Promise<void> {
    // To the transport layer this is a lost frame.
    if (this.#outboxSize >= MAX_OUTBOX) return Promise.resolve();
    this.#outboxSize++;
    const sent = this.#outbox.then(async () => {
      try {
        if (this.port.linkState !== 'up') return;
        const frame = { destination, tpdu, group: false, priority: control ? 'system' : 'low' } as const;
        await this.#transmit(frame, AT_ONCE);
      } finally {
        this.#outboxSize--;
      }
    });
    this.#outbox = sent.catch(() => {});
    return sent;
  }

  /** Broadcasts a write. It leaves at once or not at all, since what was checked before it may not hold for long. */
  async broadcast(apdu: ManagementApdu, signal: AbortSignal | undefined): Promise<void> {
    await this.#transmit(toEveryone(apdu), { ...AT_ONCE, signal });
  }

  /** Broadcasts a question and hands over the answers, until `hear` returns true or the time is up. */
  async ask(question: ManagementApdu, limits: Limits, hear: (answer: Answer) => boolean): Promise<void> {
    await this.#exchange(
      // Some lines have nobody who acknowledges a broadcast, and devices hear it all the same.
      () => this.#transmit(toEveryone(question), { ...ONCE, signal: limits.signal }).then(() => true),
      (done) => this.#broadcasts.add((answer) => hear(answer) && done()),
      limits,
    );
  }

  /** Sends one frame to a device, and tells whether anything comes back in time. */
  knock(address: number, tpdu: Buffer, limits: Limits, sent?: () => void): Promise<boolean> {
    return this.#exchange(
      () => this.open(address, tpdu, limits.signal).finally(sent),
      (done) => this.listen(address, done),
      limits,
    );
  }

  /** Asks a device without a connection. Gives what `match` makes of its response, or `undefined` if none comes. */
  async request<T>(
    address: number,
    apdu: ManagementApdu,
    match: Match<T>,
    limits: Limits,
  ): Promise<T | undefined> {
    let answer: T | undefined;
    const frame = { destination: address, tpdu: encodeManagement(apdu), group: false };
    await this.#exchange(
      () => this.#transmit(frame, { ...ONCE, signal: limits.signal }),
      (done) =>
        this.listen(address, (tpdu) => {
          const response = decodeTpci(tpdu)?.kind === 'T_Data' && decodeManagement(tpdu);
          if (response) answer ??= match(response);
          if (answer !== undefined) done();
        }),
      limits,
    );
    return answer;
  }

  // It listens before it sends, since an answer can overtake the gateway's confirmation. The time starts afterwards.
  async #exchange(
    send: () => Promise<boolean>,
    listen: (done: () => void) => () => void,
    limits: Limits,
  ): Promise<boolean> {
    const checkSilence = this.silenceCheck();
    let answered = false;
    let finish = (): void => {};
    const stop = listen(() => {
      answered = true;
      finish();
    });
    try {
      if ((await send()) && !answered) {
        await wait<void>(limits, ({ resolve, reject }) => {
          finish = resolve;
          return this.onLinkLost(reject);
        });
      }
      if (!answered) checkSilence();
      return answered;
    } finally {
      stop();
    }
  }

  /** False if nobody on the line acknowledged the frame. */
  async #transmit(frame: Outgoing, options: SendOptions): Promise<boolean> {
    try {
      await this.port.send(frame, options);
      return true;
    } catch (error) {
      const code = error instanceof KnxError && error.code;
      if (code === 'NOT_CONFIRMED') return false;
      throw code === 'DELIVERY_UNKNOWN' ? linkLost(error) : error;
    }
  }

  #hear(frame: LData): void {
    const { group, source, destination, tpdu } = frame;
    if (group) {
      const apdu = destination === BROADCAST && decodeManagement(tpdu);
      if (apdu) this.#broadcasts.call({ frame, apdu });
    } else if (destination === this.port.address) {
      // We accept no connection. Refusing it tells the caller that this address is taken.
      if (decodeTpci(tpdu)?.kind === 'T_Connect')
        void ignorable(this.send(source, encodeTpdu({ kind: 'T_Disconnect' }), true));
      else this.#peers.get(source)?.(tpdu);
    }
  }
}

function toEveryone(apdu: ManagementApdu): Outgoing {
  return { destination: BROADCAST, tpdu: encodeManagement(apdu), priority: 'system' };
}

function linkLost(cause?: unknown): KnxError {
  return new KnxError(
    'LINK_LOST',
    'the link to the bus ended; the last request may or may not have arrived',
    { cause },
  );
}
