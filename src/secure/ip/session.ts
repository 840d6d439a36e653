import { Deadline } from '../../common/deadline';
import { KnxError } from '../../common/errors';
import { aborted, wait } from '../../common/wait';
import { formatEndpoint, type Endpoint } from '../../frames/hpai';
import type { OpenTransport, Transport, TransportListener } from '../../link/contracts';
import { TIMING } from '../../link/timing';
import { SessionCipher } from './session-cipher';
import { decodeSessionStatus, encodeSessionStatus, SESSION_STATUS, sessionStatusName } from './frames';
import {
  decodeSessionResponse,
  encodeSessionAuthenticate,
  encodeSessionRequest,
  isSessionRefusal,
  isSignedWith,
  KeyExchange,
} from './key-exchange';

export interface SessionKeys {
  readonly userId: number;
  readonly userKey: Buffer;
  /** `null` leaves the gateway unchecked. */
  readonly deviceKey: Buffer | null;
}

/** A gateway ends a session after a minute of silence. */
const KEEPALIVE = 25_000;

type State =
  | { name: 'new' | 'over' }
  | { name: 'requested'; exchange: KeyExchange }
  | { name: 'authenticating' | 'open'; cipher: SessionCipher };

/** The client's end of a secure session: a transport around a TCP connection. */
class Session implements Transport {
  readonly protocol = 'tcp';
  readonly local: Endpoint;
  readonly remote: Endpoint;
  readonly socket: Transport['socket'];
  readonly #inner: Transport;
  readonly #keys: SessionKeys;
  readonly #listener: TransportListener;
  readonly #limit = new Deadline();
  #state: State = { name: 'new' };
  #settle: (error?: KnxError) => void = () => {};
  #keepAlive: NodeJS.Timeout | undefined;

  constructor(inner: Transport, keys: SessionKeys, listener: TransportListener) {
    ({ local: this.local, remote: this.remote, socket: this.socket } = this.#inner = inner);
    this.#keys = keys;
    this.#listener = listener;
  }

  /** Runs the handshake. `settle` gets the error that ended it, if any. */
  establish(settle: (error?: KnxError) => void): void {
    this.#settle = settle;
    const exchange = new KeyExchange();
    this.#await({ name: 'requested', exchange }, encodeSessionRequest(exchange.publicValue));
  }

  send(frame: Buffer, _to?: Endpoint, sent?: (error?: Error | null) => void): void {
    if (this.#state.name === 'open') this.#inner.send(this.#state.cipher.wrap(frame), undefined, sent);
    else sent?.(new Error('the secure session is closed'));
  }

  close(): Promise<void> {
    this.send(encodeSessionStatus(SESSION_STATUS.CLOSE));
    this.#stop();
    return this.#inner.close();
  }

  receive(bytes: Buffer): void {
    const state = this.#state;
    if (state.name === 'requested') return this.#exchangeKeys(bytes, state.exchange);
    if (!('cipher' in state)) return;
    const frame = state.cipher.unwrap(bytes);
    if (typeof frame === 'string') return this.#listener.dropped(frame);
    const status = decodeSessionStatus(frame);
    if (status !== undefined) this.#heardStatus(status, state.cipher);
    else if (state.name === 'open') this.#listener.frame(frame, this.remote);
    else this.#listener.dropped('unexpected');
  }

  fail(error: KnxError): void {
    const { name } = this.#state;
    this.#stop();
    if (name === 'open') this.#listener.failed(error);
    else this.#settle(error);
  }

  get #gateway(): string {
    return `the gateway ${formatEndpoint(this.remote)}`;
  }

  #await(state: State, request: Buffer): void {
    this.#state = state;
    this.#limit.start(TIMING.connect, () =>
      this.fail(new KnxError('CONNECT_TIMEOUT', `${this.#gateway} does not answer a secure session`)),
    );
    this.#inner.send(request);
  }

  #exchangeKeys(bytes: Buffer, exchange: KeyExchange): void {
    if (isSessionRefusal(bytes)) {
      return this.fail(new KnxError('NO_FREE_TUNNEL', `${this.#gateway} has no free secure session`));
    }
    const response = decodeSessionResponse(bytes);
    if (!response) return this.#listener.dropped('unexpected');
    const { userId, userKey, deviceKey } = this.#keys;
    const agreement = exchange.agree(response.publicValue);
    if (!agreement || (deviceKey && !isSignedWith(deviceKey, bytes, agreement))) {
      const message = `${this.#gateway} does not know the device authentication code: it is another device, or the keyring is outdated`;
      return this.fail(new KnxError('GATEWAY_NOT_AUTHENTIC', message));
    }
    const cipher = new SessionCipher(response.session, agreement.sessionKey);
    const request = cipher.wrap(encodeSessionAuthenticate(userId, userKey, agreement));
    this.#await({ name: 'authenticating', cipher }, request);
  }

  #heardStatus(status: number, cipher: SessionCipher): void {
    const opening = this.#state.name === 'authenticating';
    if (status === SESSION_STATUS.KEEPALIVE) return;
    if (status === SESSION_STATUS.AUTHENTICATION_SUCCESS) {
      if (!opening) return this.#listener.dropped('unexpected');
      this.#limit.cancel();
      this.#state = { name: 'open', cipher };
      this.#keepAlive = setInterval(
        () => this.send(encodeSessionStatus(SESSION_STATUS.KEEPALIVE)),
        KEEPALIVE,
      );
      return this.#settle();
    }
    // Gateways differ in the status: Calimero answers an unknown user with UNAUTHENTICATED.
    if (opening) {
      const message = `${this.#gateway} refuses user ${this.#keys.userId} (${sessionStatusName(status)}): the tunnel's user or password is wrong, or the keyring is outdated`;
      return this.fail(new KnxError('AUTHENTICATION_FAILED', message));
    }
    this.fail(new KnxError('LINK_LOST', `${this.#gateway} ended the session (${sessionStatusName(status)})`));
  }

  #stop(): void {
    this.#state = { name: 'over' };
    this.#limit.cancel();
    clearInterval(this.#keepAlive);
  }
}

/** Opens a new session, with new keys, over each connection of `openStream`. */
export function sessionTransport(openStream: OpenTransport, keys: SessionKeys): OpenTransport {
  return async (listener, signal) => {
    let session: Session | undefined = undefined;
    const stream = await openStream(
      {
        frame: (bytes) => session?.receive(bytes),
        dropped: (reason) => listener.dropped(reason),
        failed: (error) => session?.fail(error),
      },
      signal,
    );
    const opened = (session = new Session(stream, keys, listener));
    try {
      await wait<void>({ signal, aborted: () => aborted(signal, 'connecting') }, ({ resolve, reject }) =>
        opened.establish((error) => (error ? reject(error) : resolve())),
      );
      return opened;
    } catch (error) {
      await opened.close();
      throw error;
    }
  };
}
