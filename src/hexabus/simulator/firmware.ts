import { bitmapOfEids, Eid, isDescriptor } from '../eids';
import { DeviceErrorCode } from '../errors';
import {
  AT,
  CHUNK_SIZE,
  IMAGE_SIZE,
  MACHINE_ID_SIZE,
  nameChunk,
  OWN_ADDRESS,
  readName,
  readTables,
  type Constant,
} from '../image';
import type { Packet } from '../packet';
import { shortestFloat, type Generation, type TypedValue } from '../values';
import type { SimulatedEndpoint } from './endpoints';
import { Clock, Machine, type Heard } from './machine';

export interface Outputs {
  announce(eid: number, value: TypedValue): void;
  written(eid: number, value: TypedValue): void;
}

const failure = (code: number): Packet => ({ type: 'error', code });

/** What a device does, without its network. */
export class Firmware {
  readonly #generation: Generation;
  readonly #endpoints: Map<number, SimulatedEndpoint>;
  readonly #outputs: Outputs;
  readonly #clock = new Clock();
  /** Laid out as an image. */
  readonly #memory = Buffer.alloc(IMAGE_SIZE);
  #machine: Machine | undefined;

  constructor(
    name: string,
    generation: Generation,
    endpoints: Map<number, SimulatedEndpoint>,
    outputs: Outputs,
  ) {
    this.#memory.set(nameChunk(name), AT.name);
    this.#generation = generation;
    this.#endpoints = endpoints;
    this.#outputs = outputs;
  }

  get name(): string {
    return readName(this.#memory);
  }

  get state(): number | undefined {
    return this.#machine?.state;
  }

  read(eid: number): TypedValue | undefined {
    if (isDescriptor(eid)) return { datatype: 'UInt32', value: bitmapOfEids(eid, this.#endpoints.keys()) };
    if (eid === Eid.programControl) return { datatype: 'UInt8', value: this.#machine ? 1 : 0 };
    if (eid === Eid.programId) return { datatype: 'Binary(16)', value: this.#machineId() };
    const endpoint = this.#endpoints.get(eid);
    return endpoint && ({ datatype: endpoint.datatype, value: endpoint.value } as TypedValue);
  }

  /** The replies to a request. A write that succeeds has none. */
  answer(request: Packet): Packet[] {
    if (request.type === 'write') return this.#write(request.eid, request);
    if (request.type !== 'query' && request.type !== 'epquery') return [];
    const { eid } = request;
    const value = this.read(eid);
    if (!value) return [failure(DeviceErrorCode.unknownEid)];
    if (request.type === 'query') return [{ type: 'info', eid, ...value }];
    const description = this.#endpoints.get(eid)?.description ?? this.name;
    return [{ type: 'epinfo', eid, datatype: value.datatype, description }];
  }

  hear(heard: Heard): void {
    // The time sets the clock, and is not shown to the program.
    if (heard.datatype === 'DateTime') return this.#clock.set(heard.value);
    const restarted =
      heard.eid === Eid.programId && heard.datatype === 'Binary(16)' && heard.address !== OWN_ADDRESS;
    if (restarted && this.#machine && this.#hasId() && this.#machineId().equals(heard.value)) this.start();
    this.#machine?.hear(heard);
  }

  announce(eid: number): void {
    const value = this.read(eid)!;
    this.#outputs.announce(eid, value);
    this.hear({ address: OWN_ADDRESS, eid, ...value });
  }

  /** As when the power returns. */
  boot(): void {
    this.#clock.set(undefined);
    this.start();
    if (!this.#hasId()) return;
    this.#outputs.announce(Eid.programId, this.read(Eid.programId)!);
    this.#machine?.hear(undefined);
  }

  start(): void {
    this.stop();
    // Generation B stores an upload, but its programs are a bytecode that is not simulated.
    const tables = readTables(this.#generation === 'A' ? this.#memory : Buffer.alloc(IMAGE_SIZE));
    this.#machine = new Machine(tables, this.#clock, (eid, constant) => this.#writeConstant(eid, constant));
  }

  stop(): void {
    this.#machine?.stop();
    this.#machine = undefined;
  }

  #machineId(): Buffer {
    return Buffer.from(this.#memory.subarray(AT.machineId, AT.machineId + MACHINE_ID_SIZE));
  }

  #hasId(): boolean {
    return this.#machineId().some((byte) => byte !== 0);
  }

  #writeConstant(eid: number, { datatype, number }: Constant): boolean {
    if (datatype === 'Bool') return this.#write(eid, { datatype, value: number !== 0 }).length === 0;
    const fits =
      datatype === 'UInt8' || datatype === 'UInt32' || (datatype === 'Float' && Number.isFinite(number));
    const value = datatype === 'Float' ? shortestFloat(number) : number;
    return fits && this.#write(eid, { datatype, value }).length === 0;
  }

  #write(eid: number, { datatype, value }: TypedValue): Packet[] {
    const endpoint = this.#endpoints.get(eid);
    if (!endpoint && !isDescriptor(eid)) return [failure(DeviceErrorCode.unknownEid)];
    if (!endpoint?.writable) return [failure(DeviceErrorCode.readOnly)];
    if (endpoint.datatype !== datatype) return [failure(DeviceErrorCode.wrongDatatype)];
    if (datatype === 'Float' && !Number.isFinite(value)) return [failure(DeviceErrorCode.invalidValue)];
    if (eid === Eid.uploadChunk) return this.#store(value as Uint8Array);
    if (eid === Eid.programControl) {
      if (value === 0) this.stop();
      else if (value === 1) this.start();
      else return [failure(DeviceErrorCode.invalidValue)];
      return [];
    }
    endpoint.value = value;
    this.#outputs.written(eid, { datatype, value } as TypedValue);
    return [];
  }

  #store(chunk: Uint8Array): Packet[] {
    const offset = AT.name + chunk[0]! * CHUNK_SIZE;
    const stored = offset < IMAGE_SIZE;
    const keepsName = offset === AT.name && chunk[1] === 0;
    if (stored && !keepsName) this.#memory.set(chunk.subarray(1), offset);
    const ack: Packet = { type: 'info', eid: Eid.uploadAck, datatype: 'Bool', value: stored };
    return stored ? [ack] : [ack, failure(DeviceErrorCode.invalidValue)];
  }
}
