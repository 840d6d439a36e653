import { randomBytes } from 'node:crypto';
import { HEADER_SIZE } from '../../frames/header';
import type { Transport } from '../../link/contracts';
import { KEY_SIZE } from '../derive';
import { SessionCipher } from './session-cipher';
import {
  decodeSessionStatus,
  encodeSessionStatus,
  SECURE_SERVICE,
  serviceOf,
  SESSION_STATUS,
} from './frames';
import {
  decodeSessionAuthenticate,
  decodeSessionRequest,
  encodeSessionRefusal,
  encodeSessionResponse,
  isSignedWith,
  KeyExchange,
  type Agreement,
} from './key-exchange';

export interface ServerKeys {
  readonly deviceKey: Buffer;
  readonly userKeys: ReadonlyMap<number, Buffer>;
}

/** What the server sends through one authenticated session. */
export interface UserTransport extends Transport {
  readonly userId: number;
}

export interface SessionListener {
  /** `transport` is a `UserTransport` for a frame from within a session, and the bare stream for a plain one. */
  frame(bytes: Buffer, transport: Transport | UserTransport): void;
  dropped(): void;
  ended(transport: UserTransport): void;
}

interface ServerSession {
  readonly id: number;
  readonly agreement: Agreement;
  readonly cipher: SessionCipher;
  timeout: NodeJS.Timeout;
  transport?: UserTransport;
}

/** The standard's waits, in milliseconds. */
const AUTHENTICATION_TIMEOUT = 10_000;
const SESSION_TIMEOUT = 60_000;
const MAX_SESSIONS = 16;

/** The gateway's end of the secure sessions on one TCP connection. */
export class SessionServer {
  readonly #stream: Transport;
  readonly #keys: ServerKeys;
  readonly #listener: SessionListener;
  readonly #sessions = new Map<number, ServerSession>();
  #lastId = 0;

  constructor(stream: Transport, keys: ServerKeys, listener: SessionListener) {
    this.#stream = stream;
    this.#keys = keys;
    this.#listener = listener;
  }

  receive(bytes: Buffer): void {
    const service = serviceOf(bytes);
    if (service === SECURE_SERVICE.SESSION_REQUEST) return this.#begin(bytes);
    if (service !== SECURE_SERVICE.SECURE_WRAPPER) return this.#listener.frame(bytes, this.#stream);
    const session = bytes.length >= HEADER_SIZE + 2 && this.#sessions.get(bytes.readUInt16BE(HEADER_SIZE));
    const frame = session && session.cipher.unwrap(bytes);
    if (!frame || typeof frame === 'string') return this.#listener.dropped();
    const status = decodeSessionStatus(frame);
    if (status === SESSION_STATUS.CLOSE) return this.#end(session, status);
    if (!session.transport) return this.#authenticate(session, frame);
    session.timeout.refresh();
    if (status === undefined) this.#listener.frame(frame, session.transport);
  }

  /** Ends every session without a word, as the connection is over. */
  close(): void {
    for (const session of this.#sessions.values()) this.#end(session);
  }

  #begin(request: Buffer): void {
    const clientValue = decodeSessionRequest(request);
    if (!clientValue) return this.#listener.dropped();
    if (this.#sessions.size >= MAX_SESSIONS) return this.#stream.send(encodeSessionRefusal());
    const exchange = new KeyExchange();
    const agreement = exchange.agree(clientValue);
    if (!agreement) return this.#listener.dropped();
    do this.#lastId = (this.#lastId % 0xffff) + 1;
    while (this.#sessions.has(this.#lastId));
    const id = this.#lastId;
    const cipher = new SessionCipher(id, agreement.sessionKey);
    this.#sessions.set(id, { id, agreement, cipher, timeout: this.#expire(id, AUTHENTICATION_TIMEOUT) });
    const response = { session: id, publicValue: exchange.publicValue };
    this.#stream.send(encodeSessionResponse(response, this.#keys.deviceKey, agreement));
  }

  #authenticate(session: ServerSession, frame: Buffer): void {
    const userId = decodeSessionAuthenticate(frame);
    if (userId === undefined) return this.#end(session, SESSION_STATUS.UNAUTHENTICATED);
    // An unknown user takes as long to refuse as a wrong password.
    const key = this.#keys.userKeys.get(userId) ?? randomBytes(KEY_SIZE);
    if (!isSignedWith(key, frame, session.agreement)) {
      return this.#end(session, SESSION_STATUS.AUTHENTICATION_FAILED);
    }
    clearTimeout(session.timeout);
    session.timeout = this.#expire(session.id, SESSION_TIMEOUT);
    session.transport = {
      ...this.#stream,
      userId,
      send: (bytes, _to, sent) => this.#stream.send(session.cipher.wrap(bytes), undefined, sent),
      close: async () => this.#end(session, SESSION_STATUS.CLOSE),
    };
    session.transport.send(encodeSessionStatus(SESSION_STATUS.AUTHENTICATION_SUCCESS));
  }

  #expire(id: number, after: number): NodeJS.Timeout {
    return setTimeout(() => this.#end(this.#sessions.get(id)!, SESSION_STATUS.TIMEOUT), after);
  }

  #end(session: ServerSession, status?: number): void {
    if (!this.#sessions.delete(session.id)) return;
    clearTimeout(session.timeout);
    if (status !== undefined) this.#stream.send(session.cipher.wrap(encodeSessionStatus(status)));
    if (session.transport) this.#listener.ended(session.transport);
  }
}
