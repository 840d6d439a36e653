import { isIPv6 } from 'node:net';
import { messageOf } from '../common/errors';
import { BOOLEAN, FUNCTION, SIGNAL, whole } from '../common/options';
import { show } from '../common/text';
import { HEXABUS_GROUP, HEXABUS_PORT, isMulticast, parsePeer, type Peer, type PeerLike } from './address';
import { check, checkEid, DELAY } from './checks';
import { checkRequestOptions, Client } from './client';
import { HexabusError } from './errors';
import type { Filter, Guard } from './filter';
import { Generations } from './generations';
import { Handlers, warn, type Subscription } from './handlers';
import { checkImage, IMAGE_SIZE, nameChunk } from './image';
import type {
  QueryEidsOptions,
  ReceiveOptions,
  RequestOptions,
  SocketOptions,
  UploadOptions,
  WriteOptions,
} from './options';
import { encodePacket, openEnvelope, readEnvelope, type Packet } from './packet';
import * as requests from './requests';
import type { EndpointDescription, WriteResult } from './requests';
import { Transport } from './transport';
import { chunksOf, upload, type UploadProgress } from './upload';
import { checkGeneration, copyValue, type Generation, type TypedValue } from './values';
import { Waits } from './waits';

export interface Received<P extends Packet = Packet> {
  packet: P;
  from: Peer;
}

/** Sends and receives Hexabus packets, and asks devices. Nothing is opened until it is needed. */
export class HexabusSocket {
  readonly #group: Peer;
  readonly #generations: Generations;
  readonly #transport: Transport;
  readonly #client: Client;
  readonly #waits = new Waits();
  readonly #packetHandlers = new Handlers<[Packet, Peer]>((error) => this.report(error));
  readonly #errorHandlers = new Handlers<[HexabusError]>(warn);
  readonly #counts = { received: 0, undecodable: 0 };
  #closing: Promise<void> | undefined;

  constructor(options: SocketOptions = {}) {
    check.keys(options, ['generation', 'interface', 'group', 'port']);
    const { generation, group = HEXABUS_GROUP, port = HEXABUS_PORT } = options;
    this.#group = parsePeer({ address: group, port }, HEXABUS_PORT);
    if (!isMulticast(this.#group.address)) {
      throw new HexabusError('INVALID_OPTION', `group must be an IPv6 multicast address, not ${show(group)}`);
    }
    this.#generations = new Generations(generation === undefined ? undefined : checkGeneration(generation));
    this.#transport = new Transport(this.#group, {
      datagram: (bytes, from) => this.#take(bytes, from),
      error: (error) => this.report(error),
    });
    const host = {
      generations: this.#generations,
      waits: this.#waits,
      localAddress: () => this.address?.address ?? '::',
      undecodable: (error: unknown, bytes: Buffer, from: Peer) => this.#undecodable(error, bytes, from),
    };
    this.#client = new Client(host, port);
    if (options.interface !== undefined) this.setMulticastInterface(options.interface);
  }

  /** The local address and port, once the socket is bound or has sent. */
  get address(): Peer | undefined {
    return this.#transport.local;
  }

  /** Packets passed to the handlers, and datagrams that were skipped. */
  get counts(): { received: number; undecodable: number } {
    return { ...this.#counts };
  }

  /** Sends from, and takes unicast on, this local address; on any free port unless one is named. */
  async bind(local: PeerLike = '::'): Promise<Peer> {
    this.#waits.check();
    return this.#transport.bind(parsePeer(local, 0, 0));
  }

  /** Receives the group's packets from a network interface. */
  async listen(networkInterface: string): Promise<void> {
    this.#waits.check();
    return this.#transport.listen(networkInterface);
  }

  /** Leaves the multicast group on a network interface. */
  async ignore(networkInterface: string): Promise<void> {
    this.#waits.check();
    return this.#transport.ignore(networkInterface);
  }

  /** Chooses the network interface on which multicast packets leave. */
  setMulticastInterface(networkInterface: string): void {
    this.#waits.check();
    this.#transport.setMulticastInterface(networkInterface);
  }

  /** Fixes the generation of one IPv6 address, or of one port there. */
  setGeneration(peer: PeerLike, generation: Generation): void {
    this.#generations.set(literalPeer(peer, 0), checkGeneration(generation));
  }

  /** The generation that is set or already learnt; by default the one for packets to the group. */
  generationOf(peer: PeerLike = this.#group): Generation | undefined {
    return this.#generations.of(literalPeer(peer, this.#group.port));
  }

  /** Resolves when the system has taken the datagram. By default it goes to the group. */
  async send(packet: Packet, to: PeerLike = this.#group): Promise<void> {
    this.#waits.check();
    // A caller may reuse its object while this one waits for its turn.
    const copy =
      typeof packet === 'object' && packet && 'value' in packet
        ? { ...packet, ...copyValue(packet) }
        : { ...packet };
    const encode = (peer: Peer): Buffer => encodePacket(copy as Packet, this.#generations.of(peer));
    return this.#transport.send(parsePeer(to, this.#group.port), encode);
  }

  /** The first packet from now on that passes the filter. Call it before sending what causes that packet. */
  receive<P extends Packet>(filter: Guard<P>, options?: ReceiveOptions): Promise<Received<P>>;
  receive(filter?: Filter, options?: ReceiveOptions): Promise<Received>;
  async receive(filter: Filter = () => true, options: ReceiveOptions = {}): Promise<Received> {
    check.argument('the filter', filter, FUNCTION);
    check.keys(options, ['timeout', 'signal']);
    check.option('signal', options.signal, SIGNAL);
    check.option('timeout', options.timeout, DELAY);
    const received = await this.#waits.for<Received>(options, ({ resolve, reject }) => {
      const subscription = this.#packetHandlers.subscribe((packet, from) => {
        try {
          if (filter(packet, from)) resolve({ packet, from });
        } catch (error) {
          reject(error);
        }
      });
      return () => subscription.cancel();
    });
    if (received) return received;
    throw new HexabusError('TIMEOUT', `no matching packet arrived in ${options.timeout} ms`);
  }

  /** Calls `handler` for each packet that passes the filter. The filter narrows the packet's type. */
  onPacket<P extends Packet>(handler: (packet: P, from: Peer) => unknown, filter: Guard<P>): Subscription;
  /** Calls `handler` for each packet, or for each that passes the filter. */
  onPacket(handler: (packet: Packet, from: Peer) => unknown, filter?: Filter): Subscription;
  onPacket(handler: (packet: Packet, from: Peer) => unknown, filter: Filter = () => true): Subscription {
    check.argument('the handler', handler, FUNCTION);
    check.argument('the filter', filter, FUNCTION);
    return this.#packetHandlers.subscribe((packet, from) =>
      filter(packet, from) ? handler(packet, from) : undefined,
    );
  }

  /** Hears of datagrams that cannot be read, with `details.from` and `details.bytes`, and of failures that have no caller. */
  onError(handler: (error: HexabusError) => unknown): Subscription {
    check.argument('the handler', handler, FUNCTION);
    return this.#errorHandlers.subscribe(handler);
  }

  /** Asks a device for its generation, unless that is set or already learnt. */
  async learnGeneration(device: PeerLike, options: RequestOptions = {}): Promise<Generation> {
    checkRequestOptions(options);
    return this.#client.run(device, options, requests.learnGeneration);
  }

  /** Asks a device for the value of an endpoint. */
  async query(device: PeerLike, eid: number, options: RequestOptions = {}): Promise<TypedValue> {
    checkRequestOptions(options);
    checkEid(eid);
    return this.#client.run(device, options, (talk) => requests.query(talk, eid));
  }

  /** Writes once, then reads back. What the device refuses, or does not hold afterwards, is an error. */
  async write(
    device: PeerLike,
    eid: number,
    value: TypedValue,
    options: WriteOptions = {},
  ): Promise<WriteResult> {
    checkRequestOptions(options, 'verify');
    checkEid(eid);
    const { verify = true } = options;
    check.option('verify', verify, BOOLEAN);
    const copy = copyValue(value);
    return this.#client.run(device, options, (talk) => requests.write(talk, eid, copy, verify));
  }

  /** Asks a device for the description and the data type of an endpoint. */
  async queryEndpoint(
    device: PeerLike,
    eid: number,
    options: RequestOptions = {},
  ): Promise<EndpointDescription> {
    checkRequestOptions(options);
    checkEid(eid);
    return this.#client.run(device, options, (talk) => requests.queryEndpoint(talk, eid));
  }

  /** A device's endpoints. The first is EID 0, whose description is the device's name. */
  async queryEids(device: PeerLike, options: QueryEidsOptions = {}): Promise<EndpointDescription[]> {
    checkRequestOptions(options, 'count', 'probeWritable');
    const { count = 256, probeWritable = false } = options;
    check.argument('count', count, whole(1, 65536), 'INVALID_OPTION');
    check.option('probeWritable', probeWritable, BOOLEAN);
    return this.#client.run(device, options, (talk) => requests.queryEids(talk, count, probeWritable));
  }

  /** Stores an image in a device and starts it. The address in the image plays no part. */
  async upload(
    device: PeerLike,
    image: Uint8Array,
    options: UploadOptions & { keepName?: boolean } = {},
  ): Promise<void> {
    checkRequestOptions(options, 'onProgress', 'keepName');
    check.option('keepName', options.keepName, BOOLEAN);
    const chunks = chunksOf(checkImage(image));
    return this.#upload(device, options.keepName ? chunks.with(0, nameChunk('')) : chunks, options);
  }

  /** Gives a device another name. Its program is kept, and starts again. */
  async rename(device: PeerLike, name: string, options: UploadOptions = {}): Promise<void> {
    checkRequestOptions(options, 'onProgress');
    if (name === '') throw new HexabusError('INVALID_ARGUMENT', 'a device name cannot be empty');
    return this.#upload(device, [nameChunk(name)], options);
  }

  /** Removes a device's state machines by uploading an empty program. */
  async clearProgram(device: PeerLike, options: UploadOptions = {}): Promise<void> {
    checkRequestOptions(options, 'onProgress');
    return this.#upload(device, chunksOf(Buffer.alloc(IMAGE_SIZE)), options);
  }

  /** Sends what `send` has queued. Whatever waits for a packet rejects with `CLOSED`. */
  close(): Promise<void> {
    this.#waits.close();
    this.#packetHandlers.clear();
    return (this.#closing ??= Promise.all([this.#transport.close(), this.#client.idle()]).then(() => {}));
  }

  /** `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /**
   * Passes on a failure that has no caller. With no handler it becomes a process warning.
   * @internal
   */
  report(error: HexabusError): void {
    if (this.#errorHandlers.size > 0) this.#errorHandlers.call(error);
    else warn(error);
  }

  /**
   * A wait that ends with the socket.
   * @internal
   */
  async pause(timeout: number, signal?: AbortSignal): Promise<void> {
    await this.#waits.for({ timeout, signal }, () => () => {});
  }

  #upload(device: PeerLike, chunks: Buffer[], options: UploadOptions): Promise<void> {
    const { onProgress, retries = 3 } = options;
    check.option('onProgress', onProgress, FUNCTION);
    // A broken progress display is no reason to leave half a program behind.
    const progress = new Handlers<[UploadProgress]>((error) => this.report(error));
    if (onProgress) progress.add(onProgress);
    return this.#client.run(device, { ...options, retries }, (talk) =>
      upload(talk, chunks, (step) => progress.call(step)),
    );
  }

  #take(bytes: Buffer, from: Peer): void {
    let packet: Packet;
    try {
      const envelope = openEnvelope(bytes);
      this.#generations.observe(from, envelope);
      packet = readEnvelope(envelope, this.#generations.of(from));
    } catch (error) {
      return this.#undecodable(error, bytes, from);
    }
    this.#counts.received++;
    this.#packetHandlers.call(packet, from);
  }

  #undecodable(error: unknown, bytes: Buffer, from: Peer): void {
    this.#counts.undecodable++;
    const { code = 'MALFORMED_PACKET', details } = error instanceof HexabusError ? error : {};
    this.#errorHandlers.call(
      new HexabusError(code, messageOf(error), { details: { ...details, from, bytes } }),
    );
  }
}

function literalPeer(peer: PeerLike, defaultPort: number): Peer {
  const parsed = parsePeer(peer, defaultPort, 0);
  if (isIPv6(parsed.address)) return parsed;
  throw new HexabusError('INVALID_ADDRESS', `an IPv6 address is needed here, not the name ${parsed.address}`);
}
