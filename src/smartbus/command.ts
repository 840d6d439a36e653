import { inspect } from 'node:util';
import { messageOf } from '../common/errors';
import { formatOpcode, type Frame, writeMessage } from './frame';
import { type DataOf, type InputOf, opcodeOf } from './opcodes';
import { decode, encode } from './payload';

// These have a reply too, but `smart-bus` gives them no `response`, and programs may branch on it.
const WITHOUT_RESPONSE = new Set([0x0031, 0x15d0, 0xda02, 0xf112, 0xf116]);

const ONE_LINE = { depth: 3, breakLength: Infinity, compact: true, maxArrayLength: null };

/** What a command needs of its sender and its target. */
export interface Party {
  readonly address: string;
  readonly type: number | undefined;
  /** @internal */
  readonly wire: number;
}

/** One frame of the bus. */
export class Command<Code extends number = number, Device extends Party = Party> {
  readonly code: Code;
  readonly sender: Device;
  readonly target: Device;
  payload: Buffer;

  /** @internal */
  constructor(code: Code, sender: Device, target: Device, payload: Buffer) {
    this.code = code;
    this.sender = sender;
    this.target = target;
    this.payload = payload;
  }

  /**
   * The payload's fields, decoded at each access. `undefined` if the payload is empty or the opcode has no
   * layout; throws `PAYLOAD_TOO_SHORT` if it ends early. Assigning encodes a new payload.
   */
  get data(): DataOf<Code> {
    return this.parse(this.payload);
  }

  set data(data: DataOf<Code> | InputOf<Code> | Uint8Array) {
    this.payload = data === undefined ? Buffer.alloc(0) : encode(this.code, data);
  }

  /** The opcode of the reply, if this is a request. */
  get response(): number | undefined {
    return WITHOUT_RESPONSE.has(this.code) ? undefined : opcodeOf(this.code)?.reply;
  }

  /** The frame from its length byte to the end of the payload: what the CRC covers. */
  get message(): Buffer {
    return writeMessage(this.frame);
  }

  /** @internal */
  get frame(): Frame {
    const { sender, target, code, payload } = this;
    return { sender: sender.wire, senderType: sender.type ?? 0, code, target: target.wire, payload };
  }

  /** Decodes a payload by the layout of this command's opcode. */
  parse(payload: Buffer): DataOf<Code> {
    return decode(this.code, payload) as DataOf<Code>;
  }

  /** Encodes data by the layout of this command's opcode. */
  encode(data: InputOf<Code>): Buffer {
    return encode(this.code, data);
  }

  /** One line, such as `1.4 -> 255.255 0x0032: 03F84B { channel: 3, success: true, level: 75 }`. */
  toString(): string {
    const route = `${this.sender.address} -> ${this.target.address} ${formatOpcode(this.code)}`;
    if (this.payload.length === 0) return route;
    const line = `${route}: ${this.payload.toString('hex').toUpperCase()}`;
    try {
      const data = decode(this.code, this.payload);
      return data ? `${line} ${inspect(data, ONE_LINE)}` : line;
    } catch (error) {
      return `${line} (${messageOf(error)})`;
    }
  }
}
