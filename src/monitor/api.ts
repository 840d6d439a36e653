import { hex, show } from '../common/text';
import type { Connection } from '../connection';
import type { Subscription } from '../connection/events';
import { dpt, resolveDpt } from '../dpt';
import { parseGroupAddress } from '../frames/address';
import { decode } from './decode';
import { badRequest, Refusal } from './http';
import type { AddressInfo, LinkInfo, ReadReply, Update, WriteReply } from './protocol';
import { Recorder } from './recorder';
import { Sender } from './sender';

/** The query of a GET, or the body of a POST. */
export type Fields = Readonly<Record<string, unknown>>;

export interface Route {
  readonly method: 'GET' | 'POST';
  readonly fields: readonly string[];
  answer(fields: Fields): unknown;
}

function textOf(fields: Fields, name: string): string {
  const value = fields[name];
  if (typeof value !== 'string') throw badRequest(`${name} must be a string, not ${show(value)}`);
  return value;
}

function bytesOf(text: string): Buffer {
  // "1 2" is not 0x12.
  if (!/^([\da-f]{2} *)+$/i.test(text.trim()))
    throw badRequest(`expected bytes of two hex digits each, such as "0c 1a", not ${show(text)}`);
  return Buffer.from(text.replace(/\s/g, ''), 'hex');
}

/** What the page can ask of a connection. */
export class Api {
  readonly routes: ReadonlyMap<string, Route>;
  readonly #connection: Connection;
  readonly #readOnly: boolean;
  readonly #recorder: Recorder;
  readonly #sender: Sender;
  readonly #subscriptions: Subscription[];
  #problem: string | undefined;

  constructor(connection: Connection, readOnly: boolean) {
    const recorder = new Recorder(connection.options);
    this.#connection = connection;
    this.#readOnly = readOnly;
    this.#recorder = recorder;
    this.#sender = new Sender(connection);
    this.#subscriptions = [
      connection.on('telegram', (telegram) => recorder.record(telegram)),
      connection.on('error', (_text, error) => (this.#problem = error.message)),
      connection.on('disconnected', (reason) => (this.#problem = reason?.message)),
      connection.on('connected', () => (this.#problem = undefined)),
      connection.on('transition', ({ fromState }) => fromState === 'idle' && this.#sender.withdraw()),
    ];
    const get = (fields: string[], answer: Route['answer']): Route => ({ method: 'GET', fields, answer });
    const post = (fields: string[], answer: Route['answer']): Route => ({ method: 'POST', fields, answer });
    this.routes = new Map([
      ['/api/updates', get(['cursor'], (fields) => this.#update(fields))],
      ['/api/types', get([], () => dpt.list())],
      ['/api/address', get(['address'], (fields) => recorder.describe(this.#groupOf(fields)))],
      ['/api/series', get(['address'], (fields) => recorder.series(this.#groupOf(fields)))],
      ['/api/load', get([], () => recorder.load.series())],
      ['/api/type', post(['address', 'dpt'], (fields) => this.#pick(fields))],
      ['/api/read', post(['address'], (fields) => this.#read(fields))],
      ['/api/write', post(['address', 'at', 'dpt', 'text', 'hex', 'short'], (fields) => this.#write(fields))],
    ]);
  }

  close(): void {
    for (const subscription of this.#subscriptions) subscription.off();
    this.#sender.withdraw();
  }

  #groupOf(fields: Fields): number {
    const text = textOf(fields, 'address');
    return this.#connection.options.addressBook?.resolve(text) ?? parseGroupAddress(text);
  }

  #update(fields: Fields): Update {
    const { droppedBy: _reasons, ...counters } = this.#connection.stats;
    const cursor = fields.cursor === undefined ? '' : textOf(fields, 'cursor');
    return {
      ...this.#recorder.since(cursor, this.#readOnly),
      now: Date.now(),
      link: this.#link(),
      counters,
    };
  }

  #link(): LinkInfo {
    const { state, remoteEndpoint, useTunneling, individualAddress, conntime } = this.#connection;
    const gateway = `${remoteEndpoint.addrstring}:${remoteEndpoint.port}`;
    const mode = useTunneling ? 'tunnel' : 'routing';
    return state === 'idle'
      ? { up: true, gateway, mode, address: individualAddress, since: conntime }
      : { up: false, gateway, mode, problem: this.#problem };
  }

  #pick(fields: Fields): AddressInfo {
    const group = this.#groupOf(fields);
    this.#recorder.pick(group, fields.dpt === null ? null : textOf(fields, 'dpt'));
    return this.#recorder.describe(group);
  }

  #checkMaySend(): void {
    if (this.#readOnly) throw new Refusal(403, 'READ_ONLY', 'the monitor was started with --read-only');
  }

  async #read(fields: Fields): Promise<ReadReply> {
    this.#checkMaySend();
    const group = this.#groupOf(fields);
    const { source, data } = await this.#sender.read(group);
    return { source, value: this.#inWords(this.#recorder.describe(group).dpt, data) };
  }

  async #write(fields: Fields): Promise<WriteReply> {
    this.#checkMaySend();
    const group = this.#groupOf(fields);
    const { at = Date.now() } = fields;
    if (typeof at !== 'number') throw badRequest(`at must be a time in milliseconds, not ${show(at)}`);
    const { data, bits, id } = this.#encode(fields);
    const result = await this.#sender.write(group, data, bits, Math.min(at, Date.now()));
    return { result, value: this.#inWords(id, data) };
  }

  // The request names its type: another page may have picked a new one since this one drew its control.
  #encode(fields: Fields): { data: Buffer; bits: number; id?: string } {
    const raw = 'hex' in fields || 'short' in fields;
    if (raw === ('dpt' in fields || 'text' in fields))
      throw badRequest('expected dpt and text, or hex and short');
    if (raw) {
      if (typeof fields.short !== 'boolean') throw badRequest('short must be true or false');
      const data = bytesOf(textOf(fields, 'hex'));
      if (fields.short && (data.length > 1 || data[0]! > 0x3f))
        throw badRequest('six bits hold one byte from 00 to 3f');
      return { data, bits: fields.short ? 6 : data.length * 8 };
    }
    const type = resolveDpt(textOf(fields, 'dpt'));
    const options = { timeZone: this.#connection.options.timeZone };
    const data = type.encode(type.parse(textOf(fields, 'text'), options), options);
    return { data, bits: type.bits < 8 ? type.bits : data.length * 8, id: type.id };
  }

  #inWords(id: string | undefined, data: Buffer): string {
    const decoded = id === undefined ? undefined : decode(id, data, this.#connection.options.timeZone);
    return decoded?.value ?? hex(data);
  }
}
