import type { AddressValue, ControlClient, Sweep } from '../../building/control';
import { BOOLEAN } from '../../common/options';
import { hex, show } from '../../common/text';
import { dpt, resolveDpt } from '../../dpt';
import { parseGroupAddress } from '../../frames/address';
import { badRequest, HttpError } from '../http/messages';
import { decode } from './decode';
import { clickOf, cursorOf, field, get, post, textOf, type Endpoints, type Fields } from './endpoint';
import { succeeded } from './failures';
import type { History } from './history';
import type { AddressInfo, ReadReply, SweepProgress, Update, WriteReply } from './protocol';
import type { Source } from './source';

const WRITE_FIELDS = ['address', 'at', 'latest', 'dpt', 'text', 'hex', 'short'];

function bytesOf(text: string): Buffer {
  // "1 2" is not 0x12.
  if (!/^([\da-f]{2} *)+$/i.test(text.trim()))
    throw badRequest(`expected bytes of two hex digits each, such as "0c 1a", not ${show(text)}`);
  return Buffer.from(text.replace(/\s/g, ''), 'hex');
}

/** What the installer's views can ask of a bus or a recording. */
export class Api {
  readonly endpoints: Endpoints;
  readonly #source: Source;
  readonly #history: History;
  readonly #rooms: Update['rooms'];
  #sweep: Sweep | undefined;

  constructor(source: Source, rooms: Update['rooms']) {
    const { history, live } = source;
    this.#source = source;
    this.#history = history;
    this.#rooms = live && rooms;
    this.endpoints = {
      updates: get(['cursor'], (fields) => this.#update(fields)),
      types: get([], () => dpt.list()),
      address: get(['address'], (fields) => history.describe(this.#groupOf(fields))),
      series: get(['address'], (fields) => history.series(this.#groupOf(fields))),
      load: get([], () => history.load()),
      type: post(['address', 'dpt'], (fields) => this.#pick(fields)),
      read: post(['address'], (fields) => this.#read(fields)),
      'read-all': post([], () => this.#readAll()),
      'read-all/stop': post([], () => this.#sweep?.stop()),
      write: post(WRITE_FIELDS, (fields) => this.#write(fields)),
    };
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
      failing: this.#source.failing(),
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

  async #write(fields: Fields): Promise<WriteReply> {
    const client = this.#client();
    const group = this.#groupOf(fields);
    const click = clickOf(fields);
    const latest = field({ latest: false, ...fields }, 'latest', BOOLEAN);
    const { content, value } = this.#contentOf(fields);
    const { result } = succeeded(await client.write(group, () => ({ ...content, latest }), click));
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
