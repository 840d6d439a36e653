import { KnxError } from '../common/errors';
import { aborted, onAbort, wait } from '../common/wait';
import { formatIndividualAddress } from '../frames/address';
import { isSecureApdu } from '../frames/apdu';
import { decodeManagement, encodeManagement, type ManagementApdu } from '../frames/management';
import { encodeTpdu } from '../frames/tpci';
import { CONNECTION_TIMEOUT, TransportConnection } from '../link/transport-connection';
import type { Client, Match } from './client';

export interface Reply<T> {
  readonly acknowledged: boolean;
  readonly answer: T | undefined;
}

export function toolKeyRequired(address: number): KnxError {
  const who = formatIndividualAddress(address);
  return new KnxError(
    'TOOL_KEY_REQUIRED',
    `${who} is a KNX Secure device and demands its tool key, which knxwire does not use: manage it with ETS`,
    { details: { address: who } },
  );
}

/** One connection to a device, as questions and answers. */
export class Dialogue {
  /** Whether anything at all came from the device. */
  heard = false;
  readonly #client: Client;
  readonly #address: number;
  readonly #stops: (() => void)[] = [];
  #connection: TransportConnection | undefined;
  /** What came before the gateway confirmed our T_Connect. */
  #early: Buffer | undefined;
  /** Hears the next response, and `undefined` when the connection ends. */
  #listener: ((response?: ManagementApdu) => void) | undefined;
  #failure: unknown;
  #lastSent: Promise<void> = Promise.resolve();

  constructor(client: Client, address: number) {
    this.#client = client;
    this.#address = address;
  }

  get isOpen(): boolean {
    return this.#connection !== undefined && !this.#connection.ending;
  }

  get hungUp(): boolean {
    return this.#connection?.ending === 'disconnected';
  }

  /** False if nobody on the line acknowledged T_Connect. Either way, `close` must follow. */
  async connect(signal: AbortSignal | undefined): Promise<boolean> {
    const client = this.#client;
    this.#stops.push(client.listen(this.#address, (tpdu) => this.#receive(tpdu)));
    try {
      if (!(await client.open(this.#address, encodeTpdu({ kind: 'T_Connect' }), signal))) return false;
    } catch (error) {
      // The frame may have left already, and would keep the device from others until it times out.
      if (signal?.aborted) void this.#send(encodeTpdu({ kind: 'T_Disconnect' }), true);
      throw error;
    }
    this.#connection = new TransportConnection({
      send: (tpdu, control) => this.#send(tpdu, control),
      deliver: (tpdu) => this.#deliver(tpdu),
      ended: () => this.#listener?.(),
    });
    this.#stops.push(client.onLinkLost((error) => this.#fail(error)));
    if (signal) {
      const abort = (): void => this.#fail(aborted(signal, 'the call'));
      if (signal.aborted) abort();
      else this.#stops.push(onAbort(signal, abort));
    }
    if (this.#early) this.#connection.receive(this.#early);
    return true;
  }

  /** Sends a request, and waits for its T_ACK and, with `match`, for its response. Throws if the link fails. */
  async request<T>(apdu: ManagementApdu, match?: Match<T>): Promise<Reply<T>> {
    let answer: T | undefined;
    let finish = (): void => {};
    // The response overtakes a T_ACK that was lost.
    this.#listener = (response) => {
      if (response) answer ??= match?.(response);
      if (!response || answer !== undefined) finish();
    };
    const acknowledged = (await this.#connection?.send(encodeManagement(apdu))) ?? false;
    if (match && answer === undefined && this.isOpen) {
      await wait<void>({ timeout: CONNECTION_TIMEOUT }, ({ resolve }) => void (finish = resolve));
      // A response that came later still would be taken for that of the next request.
      if (answer === undefined) this.#connection?.close();
    }
    this.#listener = undefined;
    if (this.#failure) throw this.#failure;
    // The repeats keep a connection from idling, unless they never left. That silence is not the device's.
    if (this.#connection?.ending === 'idle' && !acknowledged && answer === undefined)
      throw new KnxError('EXPIRED', 'the link is too slow for device management');
    return { acknowledged, answer };
  }

  /** Resolves when T_Disconnect has left, so that the next T_Connect comes after it. Never rejects. */
  async close(): Promise<void> {
    this.#connection?.close();
    for (const stop of this.#stops.splice(0)) stop();
    await this.#lastSent;
  }

  #send(tpdu: Buffer, control: boolean): Promise<void> {
    const sent = this.#client.send(this.#address, tpdu, control);
    return (this.#lastSent = sent.catch((error: unknown) => this.#fail(error)));
  }

  #receive(tpdu: Buffer): void {
    this.heard = true;
    if (this.#connection) this.#connection.receive(tpdu);
    else this.#early = Buffer.from(tpdu);
  }

  #deliver(tpdu: Buffer): void {
    if (isSecureApdu(tpdu)) return this.#fail(toolKeyRequired(this.#address));
    const response = decodeManagement(tpdu);
    if (response) this.#listener?.(response);
  }

  #fail(error: unknown): void {
    this.#failure ??= error;
    this.#connection?.close();
  }
}
