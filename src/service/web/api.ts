import { failureOf, type AddressValue, type ControlClient, type Sweep } from '../../building/control';
import { KnxError } from '../../common/errors';
import { BOOLEAN, OBJECT, rule, TEXT, type Rule } from '../../common/options';
import { hex, show } from '../../common/text';
import { dpt, resolveDpt } from '../../dpt';
import { parseGroupAddress } from '../../frames/address';
import { decode } from './decode';
import { httpErrorOf, succeeded } from './failures';
import { badRequest, checkRequest, HttpError } from '../http/messages';
import type { AddressInfo, ReadReply, SweepProgress, Update, WriteReply } from './protocol';
import type { History } from './history';
import { Rooms } from './rooms';
import type { Source } from './source';

/** The query of a GET, or the body of a POST. */
export type Fields = Readonly<Record<string, unknown>>;

/** A route that takes fields and gives JSON. */
export interface Endpoint {
  readonly method: 'GET' | 'POST';
  readonly fields: readonly string[];
  answer(this: void, fields: Fields): Promise<unknown>;
}

const WRITE_FIELDS = ['address', 'at', 'latest', 'dpt', 'text', 'hex', 'short'];

type Handler = (fields: Fields) => unknown;

function endpoint(method: Endpoint['method'], fields: string[], handle: Handler): Endpoint {
  async function answer(given: Fields): Promise<unknown> {
    try {
      return await handle(given);
    } catch (error) {
      throw error instanceof KnxError ? httpErrorOf(failureOf(error)) : error;
    }
  }
  return { method, fields, answer };
}

const get = (fields: string[], handle: Handler): Endpoint => endpoint('GET', fields, handle);
const post = (fields: string[], handle: Handler): Endpoint => endpoint('POST', fields, handle);

/** A field that must be given. */
const field = <T>(fields: Fields, name: string, wanted: Rule<T>): T =>
  checkRequest.argument(name, fields[name], wanted);
const textOf = (fields: Fields, name: string): string => field(fields, name, TEXT);
const cursorOf = (fields: Fields): string => textOf({ cursor: '', ...fields }, 'cursor');

const TIME = rule<number>('a time in milliseconds', (value) => typeof value === 'number');
/** How many milliseconds ago the click was. */
const ageOf = (fields: Fields): number => Date.now() - field({ at: Date.now(), ...fields }, 'at', TIME);

function bytesOf(text: string): Buffer {
  // "1 2" is not 0x12.
  if (!/^([\da-f]{2} *)+$/i.test(text.trim()))
    throw badRequest(`expected bytes of two hex digits each, such as "0c 1a", not ${show(text)}`);
  return Buffer.from(text.replace(/\s/g, ''), 'hex');
}

function roomEndpoints(rooms: Rooms): [string, Endpoint][] {
  const command: Handler = (fields) =>
    rooms.command(textOf(fields, 'device'), field(fields, 'changes', OBJECT), ageOf(fields));
  return [
    ['/api/rooms', get(['cursor'], (fields) => rooms.since(cursorOf(fields)))],
    ['/api/rooms/read', post([], () => rooms.read())],
    ['/api/rooms/command', post(['device', 'changes', 'at'], command)],
  ];
}

/** What the page can ask of a bus or a recording. */
export class Api {
  readonly endpoints: ReadonlyMap<string, Endpoint>;
  readonly #source: Source;
  readonly #history: History;
  readonly #rooms: Update['rooms'];
  #sweep: Sweep | undefined;

  constructor(source: Source, rooms: Update['rooms']) {
    const { history, live } = source;
    this.#source = source;
    this.#history = history;
    this.#rooms = live && rooms;
    this.endpoints = new Map([
      ['/api/updates', get(['cursor'], (fields) => this.#update(fields))],
      ['/api/types', get([], () => dpt.list())],
      ['/api/address', get(['address'], (fields) => history.describe(this.#groupOf(fields)))],
      ['/api/series', get(['address'], (fields) => history.series(this.#groupOf(fields)))],
      ['/api/load', get([], () => history.load())],
      ['/api/type', post(['address', 'dpt'], (fields) => this.#pick(fields))],
      ['/api/read', post(['address'], (fields) => this.#read(fields))],
      ['/api/read-all', post([], () => this.#readAll())],
      ['/api/read-all/stop', post([], () => this.#stopReading())],
      ['/api/write', post(WRITE_FIELDS, (fields) => this.#write(fields))],
      ...(live && rooms ? roomEndpoints(new Rooms(live.control, live.client)) : []),
    ]);
  }

  #groupOf(fields: Fields): number {
    const text = textOf(fields, 'address');
    return this.#source.options.addressBook?.resolve(text) ?? parseGroupAddress(text);
  }

  #update(fields: Fields): Update {
    return {
      ...this.#history.since(cursorOf(fields), this.#source.live?.control.readOnly ?? true),
      now: this.#history.now,
      link: this.#source.link(),
      counters: this.#source.counters(),
      sweep: this.#sweep?.progress,
      rooms: this.#rooms,
    };
  }

  #pick(fields: Fields): AddressInfo {
    const group = this.#groupOf(fields);
    this.#history.pick(group, fields.dpt === null ? null : textOf(fields, 'dpt'));
    return this.#history.describe(group);
  }

  #client(): ControlClient {
    const { live } = this.#source;
    const { mode } = this.#source.link();
    if (live && mode !== 'bus monitor') return live.client;
    throw new HttpError(403, 'READ_ONLY', `a ${mode} cannot send`);
  }

  async #read(fields: Fields): Promise<ReadReply> {
    const client = this.#client();
    const group = this.#groupOf(fields);
    const { source, data } = succeeded(await client.readAddress(group)).value;
    return { source, value: this.#inWords(this.#history.describe(group).dpt, data) };
  }

  /** One series runs at a time, and all pages see its progress. */
  #readAll(): SweepProgress {
    if (!this.#sweep?.running) this.#sweep = this.#client().sweep(this.#history.addresses());
    return this.#sweep.progress;
  }

  #stopReading(): object {
    this.#sweep?.stop();
    return {};
  }

  async #write(fields: Fields): Promise<WriteReply> {
    const client = this.#client();
    const group = this.#groupOf(fields);
    const age = ageOf(fields);
    const latest = field({ latest: false, ...fields }, 'latest', BOOLEAN);
    const { content, value } = this.#contentOf(fields);
    const { result } = succeeded(await client.write(group, () => ({ ...content, latest }), { age }));
    return { result: result as WriteReply['result'], value };
  }

  // The request names its type: another page may have picked a new one since this one drew its control.
  #contentOf(fields: Fields): { content: AddressValue; value: string } {
    const raw = 'hex' in fields || 'short' in fields;
    if (raw === ('dpt' in fields || 'text' in fields))
      throw badRequest('expected dpt and text, or hex and short');
    if (raw) {
      const short = field(fields, 'short', BOOLEAN);
      const data = bytesOf(textOf(fields, 'hex'));
      if (short && (data.length > 1 || data[0]! > 0x3f))
        throw badRequest('six bits hold one byte from 00 to 3f');
      return { content: { data, bits: short ? 6 : data.length * 8 }, value: hex(data) };
    }
    const type = resolveDpt(textOf(fields, 'dpt'));
    const options = { timeZone: this.#source.options.timeZone };
    const value = type.parse(textOf(fields, 'text'), options);
    return { content: { dpt: type.id, value }, value: this.#inWords(type.id, type.encode(value, options)) };
  }

  #inWords(id: string | undefined, data: Buffer): string {
    const decoded = id === undefined ? undefined : decode(id, data, this.#source.options.timeZone);
    return decoded?.value ?? hex(data);
  }
}
