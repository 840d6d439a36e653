import { KnxError } from '../../common/errors';
import { encodeBusmon } from '../../frames/busmon';
import type { LData } from '../../frames/cemi';
import { encodeTp1, startsTp1Data, statedTp1Size } from '../../frames/tp1';
import { drop } from '../l-data';
import { reportMonitored } from '../monitor-mode';
import { CONFIRMED, notConfirmed } from '../outcomes';
import { Answers, type Driver, type DriverHost } from './driver';
import type { Noise, ReadItem } from './splitter';
import { SERIAL_TIMING } from './timing';
import {
  chipReader,
  encodeSend,
  encodeSetAddress,
  isSameFrame,
  movesOffset,
  U_BUSMON,
  U_RESET,
  U_STATE,
  type Chip,
  type ChipItem,
} from './tpuart-codec';

/** A TP-UART holds a frame of 64 bytes. */
const MAX_APDU_LENGTH = { tpuart: 55, ncn5120: 254 };

/**
 * The TP-UART 2 and the NCN5120. Their confirmation is one byte that names no frame, and any payload may hold that
 * byte. So it counts only right after the chip's echo of the frame in flight.
 */
export class TpUart implements Driver<ChipItem> {
  readonly address: number;
  readonly maxApduLength: number;
  readonly canProbe: boolean;
  readonly read: ReadItem<ChipItem>;
  readonly #host: DriverHost;
  readonly #chip: Chip;
  readonly #monitor: boolean;
  readonly #answers = new Answers<ChipItem>();
  #starting = false;
  #flying: { readonly bytes: Buffer; echoed: boolean; garbled: number } | undefined;
  #received: { readonly bytes: Buffer; readonly at: number } | undefined;
  /** Noise may have hidden a reset, which makes the chip forget its address. */
  #mayBeReset = false;
  #offsetMoved = false;
  #tooHot = false;
  #sequence = 0;

  constructor(host: DriverHost, chip: Chip, address: number, monitor: boolean) {
    this.#host = host;
    this.#chip = chip;
    this.#monitor = monitor;
    this.address = address;
    this.maxApduLength = MAX_APDU_LENGTH[chip];
    this.canProbe = !monitor;
    const read = chipReader(chip);
    // A chip that is reset may put stray bytes on the line. They must not hide its answers.
    this.read = (bytes, inStep) => read(bytes, inStep || this.#starting);
  }

  async start(signal: AbortSignal): Promise<boolean> {
    this.#starting = true;
    let wasReset = false;
    const setUp = (item: ChipItem): true | undefined => {
      // The resets of earlier tries may be answered late, and each needs the address again.
      if (item.kind === 'reset') {
        wasReset = true;
        this.#write(...this.#setAddress(), U_STATE);
      }
      if (item.kind !== 'state' || !wasReset) return undefined;
      if (this.#monitor) this.#write(U_BUSMON);
      this.#starting = false;
      return true;
    };
    if (await this.#answers.to(() => this.#write(U_RESET), setUp, signal)) return true;
    // A stray byte that looks like the start of a frame holds up the answer behind it.
    return wasReset && ((await this.#answers.to(() => {}, setUp, signal)) ?? false);
  }

  async probe(signal: AbortSignal): Promise<boolean> {
    const ask = (): void => this.#write(...(this.#mayBeReset ? this.#setAddress() : []), U_STATE);
    const pick = (item: ChipItem): boolean | undefined => (item.kind === 'state' ? item.tooHot : undefined);
    const tooHot = (await this.#answers.to(ask, pick, signal)) ?? (await this.#answers.to(ask, pick, signal));
    if (tooHot === undefined) return false;
    if (tooHot && !this.#tooHot) {
      const error = new KnxError('BUS_DOWN', 'the serial module is too hot, and may stop sending');
      this.#host.listener.notice({ kind: 'problem', error });
    }
    this.#tooHot = tooHot;
    return true;
  }

  send(frame: LData): undefined {
    const bytes = encodeTp1(frame);
    this.#flying = { bytes, echoed: false, garbled: 0 };
    this.#host.write(encodeSend(bytes, this.#offsetMoved));
    this.#offsetMoved = movesOffset(bytes);
  }

  abandon(): void {
    this.#flying = undefined;
  }

  /** Without a reset, the chip would go on acknowledging telegrams that nobody reads. */
  stop(): void {
    this.#write(U_RESET);
  }

  hear(item: ChipItem | Noise): void {
    this.#countGarbled(item);
    switch (item.kind) {
      case 'frame':
        return this.#monitor ? this.#report(item.bytes) : this.#hearFrame(item.frame, item.bytes);
      case 'acknowledgement':
        return this.#monitor ? this.#report(item.bytes) : undefined;
      case 'confirmation':
        return this.#hearConfirmation(item.positive);
      case 'noise':
        return this.#hearNoise(item.bytes);
      case 'reset':
        if (this.#flying) this.#flying.echoed = false;
        return this.#starting ? this.#answers.offer(item) : this.#host.restart();
      case 'state':
        return this.#answers.offer(item);
      case 'frameFault':
      case 'configured':
        if (this.#flying) this.#flying.echoed = false;
        return;
      case 'frameEnd':
        return;
    }
  }

  #write(...bytes: number[]): void {
    this.#host.write(Buffer.from(bytes));
  }

  #setAddress(): number[] {
    this.#mayBeReset = false;
    return this.#monitor ? [] : encodeSetAddress(this.#chip, this.address);
  }

  #hearFrame(frame: LData, bytes: Buffer): void {
    const flying = this.#flying;
    if (flying) flying.echoed = isSameFrame(bytes, flying.bytes);
    const before = this.#received;
    const at = performance.now();
    this.#received = flying?.echoed ? undefined : { bytes, at };
    if (flying?.echoed) return this.#host.taken();
    const known = before && at - before.at < SERIAL_TIMING.repeat && isSameFrame(bytes, before.bytes);
    if (frame.repeated && known) drop(this.#host.listener, 'duplicate');
    else this.#host.listener.indication(frame, false);
  }

  #hearConfirmation(positive: boolean): void {
    if (!this.#flying?.echoed) return drop(this.#host.listener, 'unexpected');
    this.#flying = undefined;
    this.#host.settle(positive ? CONFIRMED : notConfirmed());
  }

  /**
   * Noise as long as our frame may be its echo, and then the telegram must not be sent a second time. A pause cuts an
   * echo into several pieces, and the bytes after it may read as services of the chip.
   */
  #countGarbled(item: ChipItem | Noise): void {
    const flying = this.#flying;
    if (!flying || item.kind === 'frame') return;
    if (item.kind === 'noise') flying.garbled += item.bytes.length;
    else if (flying.garbled > 0) flying.garbled++;
    if (flying.garbled >= flying.bytes.length - 1) this.#host.taken();
  }

  #hearNoise(bytes: Buffer): void {
    this.#mayBeReset = true;
    if (this.#flying) this.#flying.echoed = false;
    if (!this.#monitor || this.#starting) return drop(this.#host.listener, 'malformed');
    // A damaged frame and the answer to it come as one piece of noise.
    const size = (startsTp1Data(bytes.readUInt8(0)) && statedTp1Size(bytes)) || bytes.length;
    this.#report(bytes.subarray(0, size));
    if (size < bytes.length) this.#report(bytes.subarray(size));
    this.#write(U_BUSMON);
  }

  #report(raw: Buffer): void {
    reportMonitored(encodeBusmon({ raw, sequence: this.#sequence++ }), this.#host.listener);
  }
}
