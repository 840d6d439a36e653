import { createPublicKey, diffieHellman, generateKeyPairSync, type KeyObject } from 'node:crypto';
import { HEADER_SIZE, withHeader } from '../../frames/header';
import { encodeHpai, HPAI_SIZE, routeBack } from '../../frames/hpai';
import { uint16 } from '../../frames/read';
import { BLOCK, Ccm, type CcmContext } from '../ccm';
import { shortHash } from '../derive';
import { MAC_SIZE, SECURE_SERVICE, serviceOf } from './frames';

/** What both ends know after the key exchange. */
export interface Agreement {
  readonly sessionKey: Buffer;
  /** The two public values, XORed: what each end signs to prove who it is. */
  readonly challenge: Buffer;
}

const PUBLIC_SIZE = 32;
/** The header and two bytes: a session id, or a user id. */
const SIGNED_HEAD = HEADER_SIZE + 2;
/** What DER puts before an X25519 public value (RFC 8410). */
const SPKI_PREFIX = Buffer.from('302a300506032b656e032100', 'hex');
const BLOCK_0 = Buffer.alloc(BLOCK);
const COUNTER_0 = Buffer.alloc(BLOCK).fill(0xff, 14, 15);

/** One end's X25519 key pair, for one session. */
export class KeyExchange {
  readonly publicValue: Buffer;
  readonly #privateKey: KeyObject;

  constructor(privateKey: KeyObject = generateKeyPairSync('x25519').privateKey) {
    this.#privateKey = privateKey;
    this.publicValue = createPublicKey(privateKey)
      .export({ type: 'spki', format: 'der' })
      .subarray(-PUBLIC_SIZE);
  }

  /** `undefined` for a public value that would make the secret known to all. */
  agree(peerValue: Buffer): Agreement | undefined {
    try {
      const key = Buffer.concat([SPKI_PREFIX, peerValue]);
      const publicKey = createPublicKey({ key, type: 'spki', format: 'der' });
      return {
        sessionKey: shortHash(diffieHellman({ privateKey: this.#privateKey, publicKey })),
        challenge: Buffer.from(this.publicValue.map((byte, at) => byte ^ peerValue[at]!)),
      };
    } catch {
      return undefined;
    }
  }
}

function contextOf(frame: Buffer, { challenge }: Agreement): CcmContext {
  const associated = Buffer.concat([frame.subarray(0, SIGNED_HEAD), challenge]);
  return { block0: BLOCK_0, counter0: COUNTER_0, associated, macSize: MAC_SIZE };
}

function signed(service: number, body: number[], key: Buffer, agreement: Agreement): Buffer {
  const frame = withHeader(service, body, Buffer.alloc(MAC_SIZE));
  frame.set(new Ccm(key).seal(contextOf(frame, agreement), Buffer.alloc(0)), frame.length - MAC_SIZE);
  return frame;
}

/** Whether a SESSION_RESPONSE or SESSION_AUTHENTICATE was made with this key, for this exchange. */
export function isSignedWith(key: Buffer, frame: Buffer, agreement: Agreement): boolean {
  return new Ccm(key).open(contextOf(frame, agreement), frame.subarray(-MAC_SIZE)) !== undefined;
}

function is(frame: Buffer, service: number, size: number): boolean {
  return frame.length === size && serviceOf(frame) === service;
}

export function encodeSessionRequest(publicValue: Buffer): Buffer {
  return withHeader(SECURE_SERVICE.SESSION_REQUEST, encodeHpai(routeBack('tcp')), publicValue);
}

/** The client's public value. */
export function decodeSessionRequest(frame: Buffer): Buffer | undefined {
  const start = HEADER_SIZE + HPAI_SIZE;
  return is(frame, SECURE_SERVICE.SESSION_REQUEST, start + PUBLIC_SIZE) ? frame.subarray(start) : undefined;
}

export interface SessionResponse {
  readonly session: number;
  readonly publicValue: Buffer;
}

export function encodeSessionResponse(
  { session, publicValue }: SessionResponse,
  deviceKey: Buffer,
  agreement: Agreement,
): Buffer {
  return signed(SECURE_SERVICE.SESSION_RESPONSE, [...uint16(session), ...publicValue], deviceKey, agreement);
}

export function decodeSessionResponse(frame: Buffer): SessionResponse | undefined {
  if (!is(frame, SECURE_SERVICE.SESSION_RESPONSE, SIGNED_HEAD + PUBLIC_SIZE + MAC_SIZE)) return undefined;
  return { session: frame.readUInt16BE(HEADER_SIZE), publicValue: frame.subarray(SIGNED_HEAD, -MAC_SIZE) };
}

/** A gateway without room answers with session 0, and may leave out the rest. */
export function encodeSessionRefusal(): Buffer {
  return withHeader(SECURE_SERVICE.SESSION_RESPONSE, uint16(0));
}

export function isSessionRefusal(frame: Buffer): boolean {
  const isResponse = frame.length >= SIGNED_HEAD && serviceOf(frame) === SECURE_SERVICE.SESSION_RESPONSE;
  return isResponse && frame.readUInt16BE(HEADER_SIZE) === 0;
}

export function encodeSessionAuthenticate(userId: number, userKey: Buffer, agreement: Agreement): Buffer {
  return signed(SECURE_SERVICE.SESSION_AUTHENTICATE, uint16(userId), userKey, agreement);
}

/** The user id. */
export function decodeSessionAuthenticate(frame: Buffer): number | undefined {
  const fits = is(frame, SECURE_SERVICE.SESSION_AUTHENTICATE, SIGNED_HEAD + MAC_SIZE);
  return fits ? frame.readUInt16BE(HEADER_SIZE) : undefined;
}
