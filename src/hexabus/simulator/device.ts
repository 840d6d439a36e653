import { FUNCTION } from '../../common/options';
import { show } from '../../common/text';
import { HEXABUS_PORT, parsePeer, peerKey, withoutZone, type Peer, type PeerLike } from '../address';
import { check, checkEid, DELAY } from '../checks';
import { DeviceErrorCode, hasCode, HexabusError } from '../errors';
import { Handlers, warn, type Subscription } from '../handlers';
import type { Packet } from '../packet';
import { HexabusSocket } from '../socket';
import {
  checkGeneration,
  copyValue,
  type DataType,
  type Generation,
  type TypedValue,
  type Values,
} from '../values';
import { endpointTable, isProgramEndpoint, type SimulatedEndpoint } from './endpoints';
import { Firmware } from './firmware';

export interface SimulatedDeviceOptions {
  /** Default: `simulated`. */
  name?: string;
  /** Default: `A`, the generation that runs the compiler's images. */
  generation?: Generation;
  /** One address of this host. Default: `::1`. */
  address?: string;
  /** Default: any free port, or 61616 with `interface`. */
  port?: number;
  /**
   * Join the group on this network interface, and announce there, which needs an `address` of that interface.
   * Without it there is no multicast.
   */
  interface?: string;
  /** Peers that get each announcement by unicast. */
  announceTo?: PeerLike[];
  /** Milliseconds between periodic announcements. Default: 20000. */
  announceInterval?: number;
  /** Replaces the relay, the button and the sensors. Descriptors and EIDs 9 to 12 are always there. */
  endpoints?: SimulatedEndpoint[];
  /** Return true to lose a packet on its way in or out. */
  drop?: (packet: Packet, direction: 'in' | 'out') => boolean;
}

const OPTIONS = [
  'name',
  'generation',
  'address',
  'port',
  'interface',
  'announceTo',
  'announceInterval',
  'endpoints',
  'drop',
];

/** A Hexabus device in software: it answers requests, announces its sensors and runs uploaded programs. */
export class SimulatedDevice {
  readonly #socket: HexabusSocket;
  readonly #endpoints: Map<number, SimulatedEndpoint>;
  readonly #firmware: Firmware;
  readonly #drop: SimulatedDeviceOptions['drop'];
  /** Undefined stands for the group. */
  readonly #audience: (Peer | undefined)[];
  readonly #writeHandlers = new Handlers<[number, TypedValue]>((error) => this.#socket.report(error));
  #address!: Peer;
  #timer: NodeJS.Timeout | undefined;

  private constructor(options: SimulatedDeviceOptions) {
    const { name = 'simulated', generation = 'A', announceTo = [], drop } = options;
    if (!Array.isArray(announceTo)) throw new HexabusError('INVALID_OPTION', 'announceTo must be an array');
    check.option('drop', drop, FUNCTION);
    this.#drop = drop;
    this.#audience = announceTo.map((peer) => parsePeer(peer, HEXABUS_PORT));
    if (options.interface !== undefined) this.#audience.push(undefined);
    this.#endpoints = endpointTable(checkGeneration(generation), options.endpoints);
    this.#firmware = new Firmware(name, generation, this.#endpoints, {
      announce: (eid, value) =>
        this.#audience.forEach((to) => this.#send({ type: 'info', eid, ...value }, to)),
      // Later, so that a handler which calls `set` finds the program in its new state.
      written: (eid, value) => queueMicrotask(() => this.#writeHandlers.call(eid, value)),
    });
    this.#socket = new HexabusSocket({ generation, interface: options.interface });
  }

  /** Starts a simulated device, and resolves once it listens. */
  static async start(options: SimulatedDeviceOptions = {}): Promise<SimulatedDevice> {
    check.keys(options, OPTIONS);
    const { address = '::1', port = options.interface === undefined ? 0 : HEXABUS_PORT } = options;
    const interval = check.option('announceInterval', options.announceInterval ?? undefined, DELAY) ?? 20_000;
    if (parsePeer({ address, port }, 0, 0).address === '::') {
      throw new HexabusError('INVALID_ADDRESS', 'a device needs one address by which it is known, not ::');
    }
    const device = new SimulatedDevice(options);
    try {
      await device.#open({ address, port }, options.interface, interval);
    } catch (error) {
      await device.close();
      throw error;
    }
    return device;
  }

  /** Where requests reach it. */
  get address(): Peer {
    return { ...this.#address };
  }

  get name(): string {
    return this.#firmware.name;
  }

  /** The number of the program's state, in which `init` is 0; undefined while the program is stopped. */
  get state(): number | undefined {
    return this.#firmware.state;
  }

  /** The value that an endpoint holds now. */
  get(eid: number): Values[DataType] {
    const held = this.#firmware.read(checkEid(eid));
    if (!held) throw new HexabusError('INVALID_ARGUMENT', `the device has no EID ${eid}`);
    return copyValue(held).value;
  }

  /** Changes a value as the world would: a temperature rises, a button is pressed. */
  set(eid: number, value: Values[DataType]): void {
    this.#checkOpen();
    const endpoint = this.#endpoints.get(eid);
    if (!endpoint || isProgramEndpoint(eid)) {
      throw new HexabusError('INVALID_ARGUMENT', `the device has no EID ${show(eid)} that can be set`);
    }
    endpoint.value = copyValue({ datatype: endpoint.datatype, value } as TypedValue).value;
    if (endpoint.announce) this.#firmware.announce(eid);
  }

  /** Acts as if an INFO had come from this address, which need not exist. */
  hear(from: string, eid: number, value: TypedValue): void {
    this.#checkOpen();
    const address = withoutZone(parsePeer(from, HEXABUS_PORT).address);
    this.#firmware.hear({ address, eid: checkEid(eid), ...copyValue(value) });
  }

  /** Hears of each write that the device carries out, from the network or from its program. */
  onWrite(handler: (eid: number, value: TypedValue) => unknown): Subscription {
    check.argument('the handler', handler, FUNCTION);
    return this.#writeHandlers.subscribe(handler);
  }

  /** As after a power cut: the program starts again, and tells the other devices that run it. */
  reboot(): void {
    this.#checkOpen();
    this.#firmware.boot();
  }

  /** Stops the device and frees its sockets. */
  close(): Promise<void> {
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#firmware.stop();
    return this.#socket.close();
  }

  /** `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #open(local: Peer, networkInterface: string | undefined, interval: number): Promise<void> {
    this.#address = await this.#socket.bind(local);
    this.#firmware.start();
    this.#socket.onPacket((packet, from) => this.#take(packet, from));
    this.#socket.onError((error) => this.#onError(error));
    if (networkInterface !== undefined) await this.#socket.listen(networkInterface);
    this.#timer = setInterval(() => {
      for (const { eid, announce } of this.#endpoints.values()) {
        if (announce === 'periodic') this.#firmware.announce(eid);
      }
    }, interval);
  }

  #checkOpen(): void {
    if (!this.#timer) throw new HexabusError('CLOSED', 'the device is closed');
  }

  #take(packet: Packet, from: Peer): void {
    // Its own multicast comes back, and the program has seen that already.
    if (peerKey(from) === peerKey(this.#address) || this.#drop?.(packet, 'in')) return;
    if (packet.type === 'info') this.#firmware.hear({ ...packet, address: withoutZone(from.address) });
    for (const reply of this.#firmware.answer(packet)) this.#send(reply, from);
  }

  #onError(error: HexabusError): void {
    const { from, packetType } = (error.details ?? {}) as { from?: Peer; packetType?: string };
    // What is not about a datagram is a fault of the user's handlers or of the network, and must be seen.
    if (!from) warn(error);
    else if (error.code === 'BAD_CRC' && ['query', 'epquery', 'write'].includes(packetType ?? '')) {
      this.#send({ type: 'error', code: DeviceErrorCode.badCrc }, from);
    }
  }

  #send(packet: Packet, to: Peer | undefined): void {
    const send = async (): Promise<void> => {
      if (!this.#drop?.(packet, 'out')) await this.#socket.send(packet, to);
    };
    send().catch((error: HexabusError) => {
      if (!hasCode(error, 'CLOSED')) this.#socket.report(error);
    });
  }
}
