import { BOOLEAN, OBJECT, rule, TEXT, type Rule } from '../../common/options';
import { hex, show } from '../../common/text';
import { dpt, resolveDpt } from '../../dpt';
import { onlyGivesOrders } from '../../dpt/traits';
import { parseGroupAddress } from '../../frames/address';
import { decode } from './decode';
import { badRequest, checkRequest, HttpError } from '../http/messages';
import type { AddressInfo, ReadReply, SweepProgress, Update, WriteReply } from './protocol';
import type { Recorder } from './recorder';
import type { Rooms } from './rooms';
import type { Content, Sender } from './sender';
import type { Source } from './source';
import { Sweep } from './sweep';

/** The query of a GET, or the body of a POST. */
export type Fields = Readonly<Record<string, unknown>>;

export interface Route {
  readonly method: 'GET' | 'POST';
  readonly fields: readonly string[];
  answer(fields: Fields): unknown;
}

const WRITE_FIELDS = ['address', 'at', 'latest', 'dpt', 'text', 'hex', 'short'];

const get = (fields: string[], answer: Route['answer']): Route => ({ method: 'GET', fields, answer });
const post = (fields: string[], answer: Route['answer']): Route => ({ method: 'POST', fields, answer });

/** A field that must be given. */
const field = <T>(fields: Fields, name: string, wanted: Rule<T>): T =>
  checkRequest.argument(name, fields[name], wanted);
const textOf = (fields: Fields, name: string): string => field(fields, name, TEXT);
const cursorOf = (fields: Fields): string => textOf({ cursor: '', ...fields }, 'cursor');

const TIME = rule<number>('a time in milliseconds', (value) => typeof value === 'number');
const clickTimeOf = (fields: Fields): number => field({ at: Date.now(), ...fields }, 'at', TIME);

function bytesOf(text: string): Buffer {
  // "1 2" is not 0x12.
  if (!/^([\da-f]{2} *)+$/i.test(text.trim()))
    throw badRequest(`expected bytes of two hex digits each, such as "0c 1a", not ${show(text)}`);
  return Buffer.from(text.replace(/\s/g, ''), 'hex');
}

/** What the page can ask of a bus or a recording. */
export class Api {
  readonly routes: ReadonlyMap<string, Route>;
  readonly #source: Source;
  readonly #recorder: Recorder;
  /** Absent when the page may send nothing. */
  readonly #sender: Sender | undefined;
  readonly #rooms: Rooms | undefined;
  readonly #sweep = new Sweep();

  constructor(source: Source, readOnly: boolean, rooms?: Rooms) {
    const { recorder } = source;
    this.#source = source;
    this.#recorder = recorder;
    this.#sender = readOnly ? undefined : source.sender;
    this.#rooms = rooms;
    this.routes = new Map([
      ['/api/updates', get(['cursor'], (fields) => this.#update(fields))],
      ['/api/types', get([], () => dpt.list())],
      ['/api/address', get(['address'], (fields) => recorder.describe(this.#groupOf(fields)))],
      ['/api/series', get(['address'], (fields) => recorder.series(this.#groupOf(fields)))],
      ['/api/load', get([], () => recorder.load())],
      ['/api/type', post(['address', 'dpt'], (fields) => this.#pick(fields))],
      ['/api/read', post(['address'], (fields) => this.#read(fields))],
      ['/api/read-all', post([], () => this.#readAll())],
      ['/api/read-all/stop', post([], () => this.#stopReading())],
      ['/api/write', post(WRITE_FIELDS, (fields) => this.#write(fields))],
      ...(rooms ? this.#roomRoutes(rooms) : []),
    ]);
  }

  #groupOf(fields: Fields): number {
    const text = textOf(fields, 'address');
    return this.#source.options.addressBook?.resolve(text) ?? parseGroupAddress(text);
  }

  #update(fields: Fields): Update {
    return {
      ...this.#recorder.since(cursorOf(fields), !this.#sender),
      now: this.#recorder.now,
      link: this.#source.link(),
      counters: this.#source.counters(),
      sweep: this.#sweep.progress,
      rooms: this.#rooms && (this.#rooms.first ? 'first' : 'offered'),
    };
  }

  #pick(fields: Fields): AddressInfo {
    const group = this.#groupOf(fields);
    this.#recorder.pick(group, fields.dpt === null ? null : textOf(fields, 'dpt'));
    return this.#recorder.describe(group);
  }

  #allowedSender(): Sender {
    if (this.#sender) return this.#sender;
    const { mode } = this.#source.link();
    const why = this.#source.sender ? 'the monitor was started with --read-only' : `a ${mode} cannot send`;
    throw new HttpError(403, 'READ_ONLY', why);
  }

  async #read(fields: Fields): Promise<ReadReply> {
    const sender = this.#allowedSender();
    const group = this.#groupOf(fields);
    const { source, data } = await sender.read(group);
    return { source, value: this.#inWords(this.#recorder.describe(group).dpt, data) };
  }

  #readAll(): SweepProgress {
    const sender = this.#allowedSender();
    const readable = this.#recorder.addresses().filter(({ dpt: id }) => !onlyGivesOrders(id));
    const groups = readable.map(({ group }) => group).filter((group) => group !== 0);
    return this.#sweep.start(sender, groups);
  }

  #stopReading(): object {
    this.#allowedSender();
    this.#sweep.stop();
    return {};
  }

  #roomRoutes(rooms: Rooms): [string, Route][] {
    const command = (fields: Fields): unknown =>
      rooms.command(
        this.#allowedSender(),
        textOf(fields, 'device'),
        field(fields, 'changes', OBJECT),
        clickTimeOf(fields),
      );
    return [
      ['/api/rooms', get(['cursor'], (fields) => rooms.since(cursorOf(fields)))],
      ['/api/rooms/read', post([], () => rooms.read(this.#allowedSender()))],
      ['/api/rooms/command', post(['device', 'changes', 'at'], command)],
    ];
  }

  async #write(fields: Fields): Promise<WriteReply> {
    const sender = this.#allowedSender();
    const group = this.#groupOf(fields);
    const clickedAt = clickTimeOf(fields);
    const latest = field({ latest: false, ...fields }, 'latest', BOOLEAN);
    const { content, value } = this.#contentOf(fields);
    return { result: await sender.write(group, content, clickedAt, latest), value };
  }

  // The request names its type: another page may have picked a new one since this one drew its control.
  #contentOf(fields: Fields): { content: Content; value: string } {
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
