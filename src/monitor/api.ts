import { hex, show } from '../common/text';
import { dpt, resolveDpt } from '../dpt';
import { parseGroupAddress } from '../frames/address';
import { decode } from './decode';
import { badRequest, Refusal } from './http';
import type { AddressInfo, ReadReply, Update, WriteReply } from './protocol';
import type { Recorder } from './recorder';
import type { Sender } from './sender';
import type { Source } from './source';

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

/** What the page can ask of a bus or a recording. */
export class Api {
  readonly routes: ReadonlyMap<string, Route>;
  readonly #source: Source;
  readonly #recorder: Recorder;
  /** Absent when the page may send nothing. */
  readonly #sender: Sender | undefined;

  constructor(source: Source, readOnly: boolean) {
    const { recorder } = source;
    this.#source = source;
    this.#recorder = recorder;
    this.#sender = readOnly ? undefined : source.sender;
    const get = (fields: string[], answer: Route['answer']): Route => ({ method: 'GET', fields, answer });
    const post = (fields: string[], answer: Route['answer']): Route => ({ method: 'POST', fields, answer });
    this.routes = new Map([
      ['/api/updates', get(['cursor'], (fields) => this.#update(fields))],
      ['/api/types', get([], () => dpt.list())],
      ['/api/address', get(['address'], (fields) => recorder.describe(this.#groupOf(fields)))],
      ['/api/series', get(['address'], (fields) => recorder.series(this.#groupOf(fields)))],
      ['/api/load', get([], () => recorder.load())],
      ['/api/type', post(['address', 'dpt'], (fields) => this.#pick(fields))],
      ['/api/read', post(['address'], (fields) => this.#read(fields))],
      ['/api/write', post(['address', 'at', 'dpt', 'text', 'hex', 'short'], (fields) => this.#write(fields))],
    ]);
  }

  #groupOf(fields: Fields): number {
    const text = textOf(fields, 'address');
    return this.#source.options.addressBook?.resolve(text) ?? parseGroupAddress(text);
  }

  #update(fields: Fields): Update {
    const cursor = fields.cursor === undefined ? '' : textOf(fields, 'cursor');
    return {
      ...this.#recorder.since(cursor, !this.#sender),
      now: this.#recorder.now,
      link: this.#source.link(),
      counters: this.#source.counters(),
    };
  }

  #pick(fields: Fields): AddressInfo {
    const group = this.#groupOf(fields);
    this.#recorder.pick(group, fields.dpt === null ? null : textOf(fields, 'dpt'));
    return this.#recorder.describe(group);
  }

  #senderOrRefusal(): Sender {
    if (this.#sender) return this.#sender;
    const { mode } = this.#source.link();
    const why = this.#source.sender ? 'the monitor was started with --read-only' : `a ${mode} cannot send`;
    throw new Refusal(403, 'READ_ONLY', why);
  }

  async #read(fields: Fields): Promise<ReadReply> {
    const sender = this.#senderOrRefusal();
    const group = this.#groupOf(fields);
    const { source, data } = await sender.read(group);
    return { source, value: this.#inWords(this.#recorder.describe(group).dpt, data) };
  }

  async #write(fields: Fields): Promise<WriteReply> {
    const sender = this.#senderOrRefusal();
    const group = this.#groupOf(fields);
    const { at = Date.now() } = fields;
    if (typeof at !== 'number') throw badRequest(`at must be a time in milliseconds, not ${show(at)}`);
    const { data, bits, id } = this.#encode(fields);
    const result = await sender.write(group, data, bits, Math.min(at, Date.now()));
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
    const options = { timeZone: this.#source.options.timeZone };
    const data = type.encode(type.parse(textOf(fields, 'text'), options), options);
    return { data, bits: type.bits < 8 ? type.bits : data.length * 8, id: type.id };
  }

  #inWords(id: string | undefined, data: Buffer): string {
    const decoded = id === undefined ? undefined : decode(id, data, this.#source.options.timeZone);
    return decoded?.value ?? hex(data);
  }
}
