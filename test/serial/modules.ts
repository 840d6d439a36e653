// Simulated serial modules. They share no code with the product, and test/interop/serial.test.ts holds them
// against the drivers of knxd. Their side of the bus deals in raw TP1 frames.
import { bytes } from '../support/bytes';

export const PROTOCOLS = ['ft12', 'tpuart', 'ncn5120'] as const;

const xor = (frame) => [...frame].reduce((check, byte) => check ^ byte, 0xff);
export const withCheck = (frame) => Buffer.from([...frame, xor(frame)]);
export const asRepeat = (frame) => withCheck([frame[0] & ~0x20, ...frame.subarray(1, -1)]);

/** A write of two bytes from 1.1.5 to 1/2/3. */
export const written = (value: number) =>
  withCheck([...bytes('bc 1105 0a03 e3 0080'), value >> 8, value & 0xff]);

export function toTp1(cemi: Buffer): Buffer {
  const [control, routing, ...rest] = cemi.subarray(2 + cemi[1]);
  const first = (control & 0xac) | 0x10;
  if (!(control & 0x80)) return withCheck([first, routing, ...rest]);
  return withCheck([first, ...rest.slice(0, 4), (routing & 0xf0) | rest[4], ...rest.slice(5)]);
}

export function toCemi(code: number, frame: Buffer): Buffer {
  const [control, ...rest] = frame.subarray(0, -1);
  if (!(control & 0x80)) return Buffer.from([code, 0, control, ...rest]);
  return Buffer.from([
    code,
    0,
    control,
    rest[4] & 0xf0,
    ...rest.slice(0, 4),
    rest[4] & 0x0f,
    ...rest.slice(5),
  ]);
}

export function ft12(control: number, message: Buffer): Buffer {
  const sum = [...message].reduce((total, byte) => total + byte, control) & 0xff;
  return Buffer.from([0x68, message.length + 1, message.length + 1, 0x68, control, ...message, sum, 0x16]);
}

abstract class Module {
  /** Takes the bytes for the host. */
  output = (_bytes: Buffer): unknown => undefined;
  /** Puts a frame on the bus, and says whether somebody acknowledged it. */
  transmit = (_frame: Buffer): boolean => true;
  /** Changes what goes to the host. Giving nothing loses it. */
  distort = (sent: Buffer): Buffer | undefined => sent;
  /** Milliseconds that a frame takes on the bus. */
  busTime = 0;
  /** All bytes from the host, in hex. */
  heard = '';
  /** The frames that it put on the bus, without repeats. */
  readonly sent: { frame: Buffer; acknowledged: boolean }[] = [];
  powered = true;
  monitoring = false;
  protected timers = new Set<NodeJS.Timeout>();

  input(chunk: Buffer): void {
    this.heard += chunk.toString('hex');
    if (this.powered) this.take(chunk);
  }

  power(on: boolean): void {
    this.powered = on;
    this.reset();
  }

  say(...said: number[]): void {
    const distorted = this.powered && this.distort(Buffer.from(said));
    if (distorted) this.output(distorted);
  }

  /** Forgets everything, and announces that. */
  reset(): void {
    this.timers.forEach(clearTimeout);
    this.timers.clear();
    this.monitoring = false;
  }

  protected onBus(frame: Buffer, then: (acknowledged: boolean) => void): void {
    const run = () => {
      const acknowledged = this.transmit(frame);
      this.sent.push({ frame, acknowledged });
      then(acknowledged);
    };
    if (this.busTime === 0) return run();
    const timer = setTimeout(() => (this.timers.delete(timer), run()), this.busTime).unref();
    this.timers.add(timer);
  }

  protected abstract take(chunk: Buffer): void;
  /** A frame, or an acknowledgement, that somebody else put on the bus. */
  abstract receive(frame: Buffer): void;
}

export class TpUartChip extends Module {
  address: number | undefined;
  state = 0x07;
  #pending: number[] = [];
  #frame: number[] = [];
  #block = 0;

  constructor(readonly ncn: boolean) {
    super();
  }

  override reset(): void {
    super.reset();
    [this.address, this.#pending, this.#frame, this.#block] = [undefined, [], [], 0];
    this.say(0x03);
  }

  receive(frame: Buffer): void {
    if (frame.length === 1) return this.monitoring ? this.say(frame[0]) : undefined;
    // Without parity, an NCN5120 ends each frame with its state.
    this.say(...frame, ...(this.ncn ? [0x13] : []));
  }

  protected take(chunk: Buffer): void {
    const setAddress = this.ncn ? 0xf1 : 0x28;
    for (const byte of chunk) {
      const [service, first, second] = (this.#pending = [...this.#pending, byte]);
      const size = service === setAddress ? (this.ncn ? 4 : 3) : service >= 0x40 && service < 0xc0 ? 2 : 1;
      if (this.#pending.length < size) continue;
      this.#pending = [];
      if (service === 0x01) this.reset();
      else if (this.monitoring) continue;
      else if (service === 0x02) this.say(this.state);
      else if (service === 0x05) this.monitoring = true;
      else if (service === setAddress) {
        this.address = (first << 8) | second;
        if (this.ncn) this.say(0x21);
      } else if (this.ncn && service >= 0x08 && service <= 0x0c) this.#block = service - 0x08;
      else if (size === 2) this.#data(service, first);
      else if ((service & 0xf8) !== 0x10) this.say(0x17);
    }
  }

  #data(service: number, byte: number): void {
    const index = this.#block * 64 + (service & 0x3f);
    if (index === 0) this.#frame = [];
    if (index !== this.#frame.length) return this.say(0x17);
    this.#frame.push(byte);
    if (service & 0x80) return;
    const frame = Buffer.from(this.#frame.splice(0));
    if (xor(frame) !== 0) return this.say(0x47);
    this.onBus(frame, (acknowledged) => {
      this.receive(frame);
      for (let repeats = acknowledged ? 0 : 3; repeats > 0; repeats--) this.receive(asRepeat(frame));
      this.say(acknowledged ? 0x8b : 0x0b);
    });
  }
}

export class Ft12Module extends Module {
  /** By object type and property. It starts in BAOS mode, where it passes no telegram. */
  readonly properties = new Map([
    ['8|52', [0xf0]],
    ['0|56', [0, 55]],
    ['0|57', [0x11]],
    ['0|58', [0xfa]],
  ]);
  offersMonitor = true;
  #stream = Buffer.alloc(0);
  #hostControl: number | undefined;
  #control = 0xf3;
  #outbox: Buffer[] = [];
  #repeat: NodeJS.Timeout | undefined;

  override reset(): void {
    super.reset();
    this.properties.set('8|52', [0xf0]);
    this.#stream = Buffer.alloc(0);
    this.#resetLine();
    this.say(0x10, 0xc0, 0xc0, 0x16);
  }

  receive(frame: Buffer): void {
    if (this.monitoring) this.tell(Buffer.from([0x2b, 3, 3, 1, 0, ...frame]));
    else if (this.#passes && frame.length > 1) this.tell(toCemi(0x29, frame));
  }

  /** Sends a message once those before it were acknowledged. */
  tell(message: Buffer): void {
    this.#outbox.push(ft12(this.#control, message));
    this.#control ^= 0x20;
    if (this.#outbox.length === 1) this.#sendFirst(0);
  }

  get #passes(): boolean {
    return this.properties.get('8|52')[0] === 0;
  }

  #resetLine(): void {
    clearTimeout(this.#repeat);
    [this.#hostControl, this.#control, this.#outbox] = [undefined, 0xf3, []];
  }

  #sendFirst(repeats: number): void {
    const again = () => (repeats < 3 ? this.#sendFirst(repeats + 1) : this.#sendNext());
    this.#repeat = setTimeout(again, 400).unref();
    this.say(...this.#outbox[0]);
  }

  #sendNext(): void {
    clearTimeout(this.#repeat);
    this.#outbox.shift();
    if (this.#outbox.length > 0) this.#sendFirst(0);
  }

  protected take(chunk: Buffer): void {
    this.#stream = Buffer.concat([this.#stream, chunk]);
    while (this.#stream.length > 0) {
      const [start, length = 0] = this.#stream;
      const size = start === 0x10 ? 4 : start === 0x68 ? length + 6 : 1;
      if (this.#stream.length < size) return;
      const frame = this.#stream.subarray(0, size);
      this.#stream = this.#stream.subarray(size);
      if (start === 0xe5) this.#sendNext();
      else if (frame.equals(bytes('10404016'))) {
        this.#resetLine();
        this.say(0xe5);
      } else if (start === 0x68 && frame.equals(ft12(frame[4], frame.subarray(5, -2)))) {
        this.say(0xe5);
        if (frame[4] === this.#hostControl) continue;
        this.#hostControl = frame[4];
        this.#serve(frame.subarray(5, -2));
      }
    }
  }

  #serve(message: Buffer): void {
    if (message[0] === 0x11 && this.#passes) {
      return this.onBus(toTp1(message), (acknowledged) =>
        this.tell(
          Buffer.from([0x2e, 0, (message[2] & 0xfe) | (acknowledged ? 0 : 1), ...message.subarray(3)]),
        ),
      );
    }
    if (message[0] !== 0xf6 && message[0] !== 0xfc) return;
    const key = `${message.readUInt16BE(1)}|${message[4]}`;
    const writes = message[0] === 0xf6;
    const head = [message[0] - 1, ...message.subarray(1, 5)];
    if (!this.properties.has(key) || (writes && message[7] === 1 && !this.offersMonitor))
      return this.tell(Buffer.from([...head, 0x00, 0x01, 7]));
    if (writes) this.properties.set(key, [...message.subarray(7)]);
    this.monitoring = this.properties.get('8|52')[0] === 1;
    this.tell(Buffer.from([...head, 0x10, 0x01, ...(writes ? [] : this.properties.get(key))]));
  }
}

export const moduleOf = (protocol: string): any =>
  protocol === 'ft12' ? new Ft12Module() : new TpUartChip(protocol === 'ncn5120');
