import { KnxError } from '../../common/errors';
import { ignorable } from '../../common/wait';
import type { LData } from '../../frames/cemi';
import {
  decodePropertyMessage,
  encodePropertyMessage,
  OBJECT_TYPE,
  PID,
  type PropertyMessage,
} from '../../frames/properties';
import { confirms, drop, readLData, writeLData } from '../l-data';
import { reportMonitored } from '../monitor-mode';
import { TIMING } from '../timing';
import { CONFIRMED, notConfirmed } from '../outcomes';
import { Answers, type Driver, type DriverHost } from './driver';
import {
  encodeFt12,
  FIRST_CONTROL,
  FRAME_COUNT_BIT,
  FT12_ACK,
  FT12_RESET,
  MAX_MESSAGE_SIZE,
  readFt12,
  type Ft12Item,
} from './ft12-codec';
import type { Noise, ReadItem } from './splitter';

/** A property of the cEMI server object, and two of its values. */
const COMMUNICATION_MODE = 52;
const LINK_LAYER = 0x00;
const BUS_MONITOR = 0x01;
/** Alone it is M_Reset.ind. With more bytes it begins a message of the BAOS protocol. */
const RESET_OR_BAOS = 0xf0;
/** How often a frame is sent before the module counts as silent. */
const TRIES = 3;

/** A frame that was given up. The module may have it, and its confirmation may still come, even after a reset. */
export interface Overdue {
  readonly frame: LData;
  readonly until: number;
}

interface Flying {
  readonly frame: LData;
  /** Set once a confirmation that may have been this frame's went to an overdue one. */
  overdueUntil?: number;
}

type Answer = 'ack' | PropertyMessage;

/** cEMI over FT1.2. The module does all that is urgent on the bus, and its confirmation repeats the frame. */
export class Ft12 implements Driver<Ft12Item> {
  address: number | undefined;
  maxApduLength: number | undefined;
  readonly canProbe = true;
  /** A module that is reset may put stray bytes on the line. They must not hide its acknowledgement. */
  readonly read: ReadItem<Ft12Item> = (bytes, inStep) => readFt12(bytes, inStep || this.#resetting);
  readonly #host: DriverHost;
  readonly #mode: number;
  readonly #overdue: Set<Overdue>;
  readonly #answers = new Answers<Answer>();
  #control = FIRST_CONTROL;
  #received: { readonly control: number; readonly message: Buffer } | undefined;
  #flying: Flying | undefined;
  /** The module has just announced its own reset, and needs none from us. */
  #fresh = false;
  #resetting = false;
  /** Telegrams wait for a probe, so it must not wait again and again for an answer that never comes. */
  #answersReads = true;

  /** `overdue` outlives the link, as the module does. */
  constructor(host: DriverHost, monitor: boolean, overdue: Set<Overdue>) {
    this.#host = host;
    this.#mode = monitor ? BUS_MONITOR : LINK_LAYER;
    this.#overdue = overdue;
  }

  async start(signal: AbortSignal): Promise<boolean> {
    const fresh = this.#fresh;
    this.#fresh = false;
    this.#answersReads = true;
    if (!fresh && !(await this.#reset(signal))) return false;
    const mode = await this.#ask(OBJECT_TYPE.CEMI_SERVER, COMMUNICATION_MODE, signal, this.#mode);
    if (!mode) return false;
    if (mode.count === 0) {
      const what = this.#mode === BUS_MONITOR ? 'be a bus monitor' : 'pass telegrams (link layer mode)';
      throw new KnxError('CONNECTION_REFUSED', `the serial module refuses to ${what}`);
    }
    if (this.#mode === BUS_MONITOR) return true;

    const values: (Buffer | undefined)[] = [];
    for (const property of [PID.SUBNET_ADDRESS, PID.DEVICE_ADDRESS, PID.MAX_APDU_LENGTH]) {
      const answer = await this.#ask(OBJECT_TYPE.DEVICE, property, signal);
      if (answer === undefined) return false;
      values.push(answer?.count === 1 ? answer.data : undefined);
    }
    const [subnet, device, length] = values;
    if (subnet?.length === 1 && device?.length === 1)
      this.address = Buffer.concat([subnet, device]).readUInt16BE();
    if (length?.length === 2 && length.readUInt16BE() >= 15) this.maxApduLength = length.readUInt16BE();
    return true;
  }

  // A reset whose announcement was lost shows in the mode.
  async probe(signal: AbortSignal): Promise<boolean> {
    const mode = await this.#ask(OBJECT_TYPE.CEMI_SERVER, COMMUNICATION_MODE, signal);
    if (mode === null) this.#answersReads = false;
    return mode !== undefined && (mode?.count !== 1 || mode.data[0] === this.#mode);
  }

  send(frame: LData, signal: AbortSignal): KnxError | undefined {
    const cemi = writeLData(frame);
    if (cemi instanceof KnxError) return cemi;
    if (cemi.length > MAX_MESSAGE_SIZE)
      return new KnxError('PAYLOAD_TOO_LONG', `FT1.2 carries ${MAX_MESSAGE_SIZE} bytes, not ${cemi.length}`);
    this.#flying = { frame };
    const pick = (answer: Answer): true | undefined => {
      if (answer !== 'ack') return undefined;
      this.#host.taken();
      return true;
    };
    void ignorable(
      this.#transmit(cemi, pick, signal).then((taken) => taken || signal.aborted || this.#host.restart()),
    );
    return undefined;
  }

  abandon(): void {
    const flying = this.#flying;
    this.#flying = undefined;
    if (!flying) return;
    this.#forgetExpired();
    const until = flying.overdueUntil ?? performance.now() + TIMING.lateConfirmation;
    this.#overdue.add({ frame: flying.frame, until });
  }

  hear(item: Ft12Item | Noise): void {
    if (item.kind === 'noise') return drop(this.#host.listener, 'malformed');
    if (item.kind === 'ack') return this.#answers.offer('ack');
    this.#host.write(FT12_ACK);
    if (item.kind === 'fixed') {
      if (!item.reset) return;
      this.#countAnew();
      return this.#wasReset();
    }
    // Some modules use one control byte twice, so the content must be the same too.
    const before = this.#received;
    this.#received = item;
    if (before?.control === item.control && before.message.equals(item.message))
      return drop(this.#host.listener, 'duplicate');
    this.#hearMessage(item.message);
  }

  #reset(signal: AbortSignal): Promise<true | undefined> {
    const pick = (answer: Answer): true | undefined => {
      if (answer !== 'ack') return undefined;
      // At once, since the module's next frame may follow in the same chunk.
      this.#countAnew();
      return true;
    };
    this.#resetting = true;
    return this.#answers.to(() => this.#host.write(FT12_RESET), pick, signal);
  }

  #countAnew(): void {
    this.#resetting = false;
    this.#control = FIRST_CONTROL;
    this.#received = undefined;
  }

  #wasReset(): void {
    // It has forgotten its frames, and will confirm none of them.
    this.#flying = undefined;
    this.#fresh = true;
    this.#overdue.clear();
    this.#host.restart();
  }

  #hearMessage(cemi: Buffer): void {
    const { listener } = this.#host;
    if (cemi[0] === RESET_OR_BAOS)
      return cemi.length === 1 ? this.#wasReset() : drop(listener, 'unsupported');
    const property = decodePropertyMessage(cemi);
    if (property) return this.#answers.offer(property);
    if (this.#mode === BUS_MONITOR) return reportMonitored(cemi, listener);
    const frame = readLData(cemi, listener);
    if (frame?.code === 'L_Data.ind') listener.indication(frame, false);
    else if (frame?.code === 'L_Data.con') this.#hearConfirmation(frame);
    else if (frame) drop(listener, 'unexpected');
  }

  #hearConfirmation(confirmation: LData): void {
    const flying = this.#flying && confirms(confirmation, this.#flying.frame) ? this.#flying : undefined;
    this.#forgetExpired();
    const claims = [...this.#overdue].filter(({ frame }) => confirms(confirmation, frame));
    // The queue sends a write again with the very same buffer, and either copy on the bus is that write.
    const isOwn = ({ frame }: Overdue): boolean => frame.tpdu === flying?.frame.tpdu && !confirmation.error;
    const [oldest] = claims;
    if (oldest && !claims.every(isOwn)) {
      this.#overdue.delete(oldest);
      if (flying) flying.overdueUntil = oldest.until;
    } else if (flying) {
      this.#flying = undefined;
      return this.#host.settle(confirmation.error ? notConfirmed() : CONFIRMED);
    }
    drop(this.#host.listener, 'unexpected');
  }

  #forgetExpired(): void {
    for (const overdue of this.#overdue) if (overdue.until < performance.now()) this.#overdue.delete(overdue);
  }

  /** Sends a message, and repeats it until `pick` makes something of an answer. */
  async #transmit<T>(
    message: Buffer,
    pick: (answer: Answer) => T | undefined,
    signal: AbortSignal,
  ): Promise<T | undefined> {
    const bytes = encodeFt12(this.#control, message);
    this.#control ^= FRAME_COUNT_BIT;
    for (let tries = 0; tries < TRIES; tries++) {
      const write = (): void => {
        if (tries > 0) this.#host.listener.notice({ kind: 'repeated' });
        this.#host.write(bytes);
      };
      const answer = await this.#answers.to(write, pick, signal);
      if (answer !== undefined) return answer;
    }
    return undefined;
  }

  /** Reads or writes a property. Gives `null` if the module only acknowledges, and `undefined` if it is silent. */
  async #ask(
    objectType: number,
    property: number,
    signal: AbortSignal,
    value?: number,
  ): Promise<PropertyMessage | null | undefined> {
    const service = value === undefined ? 'M_PropRead' : 'M_PropWrite';
    const data = Buffer.from(value === undefined ? [] : [value]);
    const where = { objectType, instance: 1, property, count: 1, start: 1 };
    let acknowledged = false;
    const pick = (answer: Answer): PropertyMessage | null | undefined => {
      if (answer === 'ack') {
        acknowledged = true;
        return value === undefined && !this.#answersReads ? null : undefined;
      }
      const fits = answer.objectType === objectType && answer.property === property;
      return fits && answer.code === `${service}.con` ? answer : undefined;
    };
    const request = encodePropertyMessage({ code: `${service}.req`, ...where, data });
    return (await this.#transmit(request, pick, signal)) ?? (acknowledged ? null : undefined);
  }
}
