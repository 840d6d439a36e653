import { KnxError } from '../common/errors';
import { wait } from '../common/wait';
import { formatEndpoint, replyEndpoint, type Endpoint } from '../frames/hpai';
import { decodePropertyMessage, encodePropertyMessage } from '../frames/properties';
import { DEVICE_MANAGEMENT_CONNECTION, encodeFrame, tryDecodeFrame, type Frame } from '../frames/services';
import { STATUS, statusName } from '../frames/status';
import type { OpenTransport, Transport } from '../link/contracts';
import { ownEndpoint, type EndpointForm } from '../link/network';

const CONNECT_TIMEOUT = 3000;
const ANSWER_TIMEOUT = 10_000;
const MAX_REPEATS = 3;
const DISCONNECT_TIMEOUT = 1000;

interface Grant {
  readonly channel: number;
  readonly data: Endpoint;
  readonly form: EndpointForm;
}

/**
 * A channel of local device management, on which a gateway answers for its own properties. It is meant for a few
 * reads, and ends long before a heartbeat would be due.
 */
export class LocalManagement {
  readonly #signal: AbortSignal;
  #transport!: Transport;
  #form: EndpointForm = 'zero';
  #grant: Grant | undefined;
  #sendSequence = 0;
  #receiveSequence = 0;
  /** Hears each new frame of the gateway, and `undefined` when the channel is lost. */
  #listener: ((frame?: Frame) => void) | undefined;
  #lost: KnxError | undefined;

  /** Opens the channel, runs the task, and frees the channel again whatever happens. */
  static async use<T>(
    open: OpenTransport,
    signal: AbortSignal,
    task: (channel: LocalManagement) => Promise<T>,
  ): Promise<T> {
    const channel = new LocalManagement(signal);
    channel.#transport = await open(
      {
        frame: (bytes, from) => channel.#receive(bytes, from),
        dropped() {},
        failed: (error) => channel.#lose(error),
      },
      signal,
    );
    try {
      await channel.#connect();
      return await task(channel);
    } finally {
      await channel.#close();
    }
  }

  private constructor(signal: AbortSignal) {
    this.#signal = signal;
  }

  /** Gives `undefined` if the gateway refuses. One read at a time. */
  async read(objectType: number, property: number, start = 1, count = 1): Promise<Buffer | undefined> {
    const { channel, data } = this.#grant!;
    const fields = { objectType, instance: 1, property, start, count, data: Buffer.alloc(0) };
    const cemi = encodePropertyMessage({ code: 'M_PropRead.req', ...fields });
    const sequence = this.#sendSequence;
    this.#sendSequence = (sequence + 1) & 0xff;
    // TCP loses nothing, and has no acknowledgements.
    let repeats = this.#transport.protocol === 'tcp' ? 0 : MAX_REPEATS;
    do {
      this.#transport.send(
        encodeFrame({ service: 'DEVICE_CONFIGURATION_REQUEST', channel, sequence, cemi }),
        data,
      );
      const answer = await this.#next(ANSWER_TIMEOUT, this.#signal, (frame) => {
        const message = frame.service === 'DEVICE_CONFIGURATION_REQUEST' && decodePropertyMessage(frame.cemi);
        if (!message || message.code !== 'M_PropRead.con') return undefined;
        return message.objectType === objectType && message.property === property ? message : undefined;
      });
      if (answer) return answer.count === count && answer.start === start ? answer.data : undefined;
    } while (repeats-- > 0);
    throw new KnxError('DEVICE_TIMEOUT', `${this.#who} does not answer on its device management channel`);
  }

  get #who(): string {
    return `the gateway ${formatEndpoint(this.#transport.remote)}`;
  }

  // The real endpoint comes last: behind NAT it reserves a channel whose answer never arrives.
  async #connect(): Promise<void> {
    const forms: EndpointForm[] = this.#transport.protocol === 'tcp' ? ['zero'] : ['zero', 'real'];
    let status: number | undefined;
    for (const form of forms) {
      this.#signal.throwIfAborted();
      const endpoint = ownEndpoint(this.#transport, (this.#form = form));
      const kind = { connectionType: DEVICE_MANAGEMENT_CONNECTION, layer: 0 };
      this.#transport.send(
        encodeFrame({ service: 'CONNECT_REQUEST', control: endpoint, data: endpoint, ...kind }),
      );
      // An abort waits for the answer too, or the gateway would keep its only such channel for two minutes.
      const response = await this.#next(CONNECT_TIMEOUT, undefined, (frame) =>
        frame.service === 'CONNECT_RESPONSE' ? frame : undefined,
      );
      if (this.#grant) return;
      status = response?.status ?? status;
    }
    throw status === undefined
      ? new KnxError('CONNECT_TIMEOUT', `${this.#who} does not answer a request for device management`)
      : new KnxError('CONNECTION_REFUSED', `${this.#who} refuses device management (${statusName(status)})`);
  }

  async #close(): Promise<void> {
    if (this.#grant && !this.#lost) {
      this.#disconnect(this.#grant);
      const confirmed = (frame: Frame): true | undefined =>
        frame.service === 'DISCONNECT_RESPONSE' || undefined;
      await this.#next(DISCONNECT_TIMEOUT, undefined, confirmed).catch(() => {});
    }
    await this.#transport.close();
  }

  #disconnect({ channel, form }: Pick<Grant, 'channel' | 'form'>): void {
    const control = ownEndpoint(this.#transport, form);
    this.#transport.send(encodeFrame({ service: 'DISCONNECT_REQUEST', channel, control }));
  }

  #next<T>(
    timeout: number,
    signal: AbortSignal | undefined,
    match: (frame: Frame) => T | undefined,
  ): Promise<T | undefined> {
    return wait<T>({ timeout, signal }, ({ resolve, reject }) => {
      if (this.#lost) throw this.#lost;
      this.#listener = (frame) => {
        const value = frame && match(frame);
        if (!frame) reject(this.#lost);
        else if (value !== undefined) resolve(value);
      };
      return () => (this.#listener = undefined);
    });
  }

  #receive(bytes: Buffer, from: Endpoint): void {
    const frame = tryDecodeFrame(bytes);
    const transport = this.#transport as Transport | undefined;
    if (!frame || !transport) return;
    if (from.address !== transport.remote.address && from.address !== this.#grant?.data.address) return;
    if (frame.service === 'CONNECT_RESPONSE') {
      const { channel, data } = frame;
      if (data) this.#grant ??= { channel, data: dataEndpoint(data, from), form: this.#form };
      // A slow gateway grants both of our requests.
      if (data && channel !== this.#grant?.channel) this.#disconnect({ channel, form: this.#form });
      return this.#listener?.(frame);
    }
    if (!('channel' in frame) || frame.channel !== this.#grant?.channel) return;
    const reply = { channel: frame.channel, status: STATUS.NO_ERROR };
    if (frame.service === 'DISCONNECT_REQUEST') {
      transport.send(encodeFrame({ service: 'DISCONNECT_RESPONSE', ...reply }));
      return this.#lose(new KnxError('LINK_LOST', `${this.#who} ended its device management channel`));
    }
    if (frame.service === 'DEVICE_CONFIGURATION_REQUEST' && transport.protocol === 'udp') {
      const { sequence } = frame;
      const expected = sequence === this.#receiveSequence;
      if (expected || ((sequence + 1) & 0xff) === this.#receiveSequence)
        transport.send(
          encodeFrame({ service: 'DEVICE_CONFIGURATION_ACK', sequence, ...reply }),
          this.#grant.data,
        );
      if (!expected) return;
      this.#receiveSequence = (sequence + 1) & 0xff;
    }
    this.#listener?.(frame);
  }

  #lose(error: KnxError): void {
    this.#lost ??= error;
    this.#listener?.();
  }
}

/** A gateway behind NAT announces an address that we cannot reach. Then its data port is the one that answered. */
function dataEndpoint(announced: Endpoint, origin: Endpoint): Endpoint {
  const endpoint = replyEndpoint(announced, origin);
  return endpoint.address === origin.address ? endpoint : { address: origin.address, port: origin.port };
}
