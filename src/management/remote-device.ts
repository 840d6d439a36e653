import { KnxError } from '../common/errors';
import { sleep } from '../common/wait';
import { formatIndividualAddress } from '../frames/address';
import { encodeManagement, type ManagementApdu } from '../frames/management';
import type { Client, Match } from './client';
import { Dialogue, type Reply } from './dialogue';

export const READ_DESCRIPTOR = { service: 'DeviceDescriptor_Read', type: 0 } as const;
const MAX_CONNECTS = 3;
const MAX_ASKS = 3;
/** Between two connections: frames of the old one die away, and a gateway has time to say that its bus is down. */
const PAUSE = 200;
export const CONNECTIONLESS_TIMEOUT = 2000;

/** A device that takes questions, with a connection or without one. */
export type Askable = Pick<RemoteDevice, 'ask'>;

/** The mask version in a response to `READ_DESCRIPTOR`. */
export const maskOf: Match<number> = (response) =>
  response.service === 'DeviceDescriptor_Response' && response.type === 0 && response.data.length >= 2
    ? response.data.readUInt16BE(0)
    : undefined;

/** What came of connecting. In `unacknowledged` the line did not take the frame, and in `silent` nothing came back. */
type Contact = 'open' | 'busy' | 'mute' | 'silent' | 'unacknowledged';

/** A device during one task. It connects when needed, and again when a connection breaks. */
export class RemoteDevice {
  readonly address: number;
  /** The address as text. */
  readonly name: string;
  /** The mask version, once the device has answered. */
  mask: number | undefined;
  readonly #client: Client;
  readonly #signal: AbortSignal | undefined;
  #dialogue: Dialogue | undefined;

  /** Waits for the device's turn, runs the task and disconnects. */
  static use<T>(
    client: Client,
    address: number,
    signal: AbortSignal | undefined,
    task: (device: RemoteDevice) => Promise<T>,
  ): Promise<T> {
    return client.inTurn(address, signal, () =>
      client.connections.run(signal, async () => {
        const device = new RemoteDevice(client, address, signal);
        try {
          return await task(device);
        } finally {
          await device.#dialogue?.close();
        }
      }),
    );
  }

  private constructor(client: Client, address: number, signal: AbortSignal | undefined) {
    this.#client = client;
    this.address = address;
    this.name = formatIndividualAddress(address);
    this.#signal = signal;
  }

  /** Whether anything answers at the address, even if only to refuse the connection. */
  async exists(): Promise<boolean> {
    if (this.address === this.#client.port.address) return true;
    try {
      const contact = await this.#contact();
      return contact !== 'silent' && contact !== 'unacknowledged';
    } catch (error) {
      if (error instanceof KnxError && error.code === 'TOOL_KEY_REQUIRED') return true;
      throw error;
    }
  }

  /** Makes sure of an open connection, and gives the mask version. */
  async connect(): Promise<number> {
    if (this.address === this.#client.port.address)
      throw this.error('INVALID_ADDRESS', 'is the address of this connection itself');
    for (let attempt = 1; !this.#dialogue?.isOpen || this.mask === undefined; attempt++) {
      const contact = await this.#contact();
      if (contact === 'silent' || contact === 'unacknowledged')
        throw this.error('NO_DEVICE', this.mask === undefined ? 'does not answer' : 'has stopped answering');
      if (attempt < MAX_CONNECTS || (contact === 'open' && this.#dialogue?.isOpen)) continue;
      throw contact === 'busy'
        ? this.error(
            'DEVICE_BUSY',
            'refuses the connection: ETS may be using it, or it is no device that can be managed',
          )
        : this.error('DEVICE_TIMEOUT', 'is there, but does not answer questions');
    }
    return this.mask;
  }

  /** Sends a request once, apart from the transport layer's repeats. */
  async tell<T>(apdu: ManagementApdu, match?: Match<T>): Promise<Reply<T>> {
    await this.connect();
    return this.#dialogue!.request(apdu, match);
  }

  /**
   * Sends a request that does no harm when it is repeated. Gives `undefined` if the device takes it twice without
   * an answer, which is how some treat a service that they lack.
   */
  async ask<T>(apdu: ManagementApdu, match: Match<T>): Promise<T | undefined> {
    let ignored = 0;
    for (let attempt = 0; attempt < MAX_ASKS; attempt++) {
      const { acknowledged, answer } = await this.tell(apdu, match);
      if (answer !== undefined) return answer;
      if (acknowledged && ++ignored === 2) return undefined;
    }
    throw this.error('DEVICE_TIMEOUT', `broke the connection at every ${apdu.service}`);
  }

  /** An error whose message starts with the device's address. */
  error(code: KnxError['code'], problem: string): KnxError {
    return new KnxError(code, `${this.name} ${problem}`, { details: { address: this.name } });
  }

  async #contact(): Promise<Contact> {
    const checkSilence = this.#client.silenceCheck();
    let contact = await this.#connectOnce();
    // A device that is busy for a moment does not acknowledge either.
    if (contact === 'unacknowledged') contact = await this.#connectOnce();
    // T_Connect is the one frame that is never repeated, and some devices ignore everything after losing it.
    if (contact === 'silent' && (await this.#answersWithoutConnection())) {
      contact = await this.#connectOnce();
      if (contact === 'silent' || contact === 'unacknowledged') contact = 'mute';
    }
    if (contact === 'silent' || contact === 'unacknowledged') checkSilence();
    return contact;
  }

  // Every connection starts with this question. Its answer proves that both ends count alike.
  async #connectOnce(): Promise<Contact> {
    if (this.#dialogue) {
      await this.#dialogue.close();
      await sleep(PAUSE, { signal: this.#signal });
    }
    const dialogue = (this.#dialogue = new Dialogue(this.#client, this.address));
    if (!(await dialogue.connect(this.#signal))) return dialogue.heard ? 'busy' : 'unacknowledged';
    const { acknowledged, answer } = await dialogue.request(READ_DESCRIPTOR, maskOf);
    if (answer !== undefined) {
      this.mask = answer;
      return 'open';
    }
    return dialogue.hungUp && !acknowledged ? 'busy' : dialogue.heard ? 'mute' : 'silent';
  }

  async #answersWithoutConnection(): Promise<boolean> {
    await this.#dialogue?.close();
    const limits = { timeout: CONNECTIONLESS_TIMEOUT, signal: this.#signal };
    return this.#client.knock(this.address, encodeManagement(READ_DESCRIPTOR), limits);
  }
}
