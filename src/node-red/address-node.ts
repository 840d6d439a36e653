import { failureOf, type Sweep } from '../building/control';
import { KnxError } from '../common/errors';
import {
  ANYTHING,
  BOOLEAN,
  check,
  fromDecimal,
  isUnset,
  loose,
  oneOf,
  TEXT,
  type Checked,
} from '../common/options';
import { hex, show } from '../common/text';
import type { ApduArrival } from '../core/port';
import { formatDecoded, resolveDpt, type DatapointType } from '../dpt';
import { knownType } from '../dpt/traits';
import { formatGroupAddress, parseGroupAddress } from '../frames/address';
import { encodeGroupValue, isGroupService, SHORT_BITS } from '../frames/apdu';
import { groupPattern, isPattern, type AddressTest } from '../frames/patterns';
import { asksToRead, type Behaviour, type FlowNode, type Outcome } from './flow-node';
import type { Live } from './live';
import { encodePayload, payloadOf, type Encoded } from './payloads';
import type { Message } from './red';
import { messageOf } from './telegram-message';

const EVENT = oneOf('GroupValue_Write', 'GroupValue_Response', 'GroupValue_Read', 'Update_NoWrite');
const FLAG = loose(BOOLEAN);
const RULES = {
  address: loose(ANYTHING),
  dpt: loose(ANYTHING),
  topic: loose(TEXT),
  event: loose(EVENT),
  writes: FLAG,
  responses: FLAG,
  reads: FLAG,
  echoes: FLAG,
  answer: FLAG,
  readAtStart: FLAG,
};

const isRaw = (dpt: unknown): boolean => typeof dpt === 'string' && dpt.trim().toLowerCase() === 'raw';

/** A telegram of this node that is under way. A read has no data. */
interface Own {
  readonly address: number;
  readonly data?: Buffer;
  readonly dpt?: string | undefined;
}

/** The last value of an address. */
interface Kept {
  readonly data: Buffer;
  readonly bits: number;
  /** The type with which this node last sent to the address. */
  readonly dpt?: string | undefined;
  /** This node gave the address a value, now or before. */
  readonly own: boolean;
}

function rawOf({ writeraw: data, bitlength, bitlenght }: Message): Encoded {
  if (!(data instanceof Uint8Array))
    throw new KnxError('INVALID_VALUE', `msg.writeraw must be a Buffer, not ${show(data)}`);
  // knx-ultimate had the misspelt key first, and still takes it.
  const bits = fromDecimal(bitlength ?? bitlenght ?? data.length * 8) as number;
  // It throws if the two do not fit.
  encodeGroupValue('GroupValue_Write', data, bits);
  return { data: Buffer.from(data), bits };
}

/** `knxwire-address`: one group address, a pattern, or all of them, in the messages of knx-ultimate. */
export class AddressNode implements Behaviour {
  readonly #node: FlowNode;
  readonly #live: Live;
  readonly #options: Checked<typeof RULES>;
  readonly #wanted: number | AddressTest;
  readonly #kept = new Map<number, Kept>();
  /** Its telegrams whose echo has not come yet, and its reads that wait for their answer. */
  readonly #unechoed = new Set<Own>();
  readonly #reading = new Set<Own>();
  readonly #stops: (() => void)[];
  #lastSweep: Sweep | undefined;
  #sweeping: Promise<Outcome> | undefined;

  constructor(node: FlowNode, live: Live) {
    this.#node = node;
    this.#live = live;
    const { address, dpt, readAtStart } = (this.#options = check.known(node.properties, RULES));
    if (dpt !== undefined && !isRaw(dpt)) resolveDpt(dpt);
    if (address === undefined) this.#wanted = () => true;
    else
      this.#wanted =
        typeof address === 'string' && isPattern(address) ? groupPattern(address) : this.#resolve(address);
    this.#stops = [live.listen(this.#wanted, (arrival) => this.#hear(arrival))];
    if (!readAtStart) return;
    let reached = false;
    const read = (): void => {
      if (live.control.reachable && !reached) void this.#readAtStart();
      reached = live.control.reachable;
    };
    this.#stops.push(live.linkListeners.add(read));
    if (!live.starting) read();
  }

  async input(message: Message, age: number): Promise<Outcome> {
    // In knx-ultimate it clears a filter, and the payload beside it is no command.
    if ('resetRBE' in message) return { result: 'unchanged' };
    const { client, loops } = this.#live;
    let address = typeof this.#wanted === 'number' ? this.#wanted : undefined;
    try {
      const event = this.#eventOf(message);
      if (!isUnset(message.destination)) address = this.#resolve(message.destination);
      if (address === undefined) {
        if (event !== 'GroupValue_Read')
          throw new KnxError('INVALID_ADDRESS', 'a node for several addresses needs msg.destination');
        const groups = this.#listed().map(({ group }) => group);
        return await loops.guard(message, 'all addresses', groups, () => this.#readAll());
      }
      const to = address;
      const value = event === 'GroupValue_Read' ? undefined : this.#valueOf(message, to);
      if (value && event === 'Update_NoWrite') {
        this.#kept.set(to, { ...value, own: true });
        this.#show(to, value.data);
        return { result: 'stored' };
      }
      const command = event === 'GroupValue_Write' ? 'write' : 'respond';
      const send = (): Promise<Outcome> =>
        value ? client[command](to, () => value, { age }) : client.readAddress(to, age);
      return await loops.guard(message, to, this.#live.answersTo(to), () =>
        this.#own({ ...value, address: to }, send),
      );
    } catch (error) {
      return client.refuse(address ?? 'an address', error);
    }
  }

  stop(): void {
    for (const stop of this.#stops) stop();
    this.#lastSweep?.stop();
  }

  #resolve(name: unknown): number {
    const book = this.#live.connection.options.addressBook;
    return book && typeof name === 'string' ? book.resolve(name) : parseGroupAddress(name);
  }

  #eventOf(message: Message): string {
    if ('setConfig' in message)
      throw new KnxError(
        'INVALID_ARGUMENT',
        'msg.setConfig is not supported; use msg.destination and msg.dpt',
      );
    if (asksToRead(message)) return 'GroupValue_Read';
    // Other nodes use msg.event for words of their own, but a slip in one of ours must not become a write.
    if (typeof message.event === 'string' && /^(group_?value|update_)/i.test(message.event))
      return check.argument('msg.event', message.event, EVENT);
    return this.#options.event ?? 'GroupValue_Write';
  }

  /** The node's type is that of its own addresses. Any other goes by the project first. */
  #typeOf(address: number): DatapointType | undefined {
    const [wanted, { dpt }] = [this.#wanted, this.#options];
    const own = typeof wanted === 'number' ? wanted === address : wanted(address);
    const listed = this.#live.typeOf(address);
    const id = own ? (dpt ?? listed) : (listed ?? dpt);
    return isRaw(id) ? undefined : knownType(id as string | undefined);
  }

  #valueOf(message: Message, address: number): Encoded {
    if (!isUnset(message.writeraw)) return rawOf(message);
    const { dpt, payload } = message;
    const type = isUnset(dpt) ? this.#typeOf(address) : isRaw(dpt) ? undefined : resolveDpt(dpt);
    if (type) return encodePayload(type, payload);
    throw new KnxError(
      'DPT_REQUIRED',
      'its type is not known; give the node one, or send msg.dpt or msg.writeraw',
    );
  }

  async #own(telegram: Own, send: () => Promise<Outcome>): Promise<Outcome> {
    this.#unechoed.add(telegram);
    if (!telegram.data) this.#reading.add(telegram);
    const outcome = await send();
    this.#unechoed.delete(telegram);
    this.#reading.delete(telegram);
    return outcome;
  }

  #listed(): { group: number; dpt: string | undefined }[] {
    const wanted = this.#wanted;
    const all = this.#live.connection.options.addressBook?.addresses ?? [];
    const groups =
      typeof wanted === 'number'
        ? [wanted]
        : all.map(({ address }) => parseGroupAddress(address)).filter(wanted);
    return groups.map((group) => ({ group, dpt: this.#typeOf(group)?.id }));
  }

  /** Reads in the background those of its addresses that are safe to read. A call during that shares its outcome. */
  #readAll(): Promise<Outcome> {
    return (this.#sweeping ??= this.#sweep().finally(() => (this.#sweeping = undefined)));
  }

  /** No message asked for these reads, so no Catch node would tell of their failure. */
  async #readAtStart(): Promise<void> {
    const outcome = await this.#readAll();
    if (!('error' in outcome) || outcome.error === 'ABORTED') return;
    this.#node.red.warn(`nothing was read at the start: ${outcome.message}`);
    this.#node.showError(outcome);
  }

  async #sweep(): Promise<Outcome> {
    const listed = this.#listed();
    const reads = listed.map(({ group }) => ({ address: group }));
    try {
      const { ended, progress } = (this.#lastSweep = this.#live.client.sweep(listed));
      if (progress.total === 0)
        throw new KnxError('INVALID_ARGUMENT', 'no known address of this node is safe to read');
      for (const read of reads) this.#reading.add(read);
      await ended;
      if (progress.state !== 'done') throw new KnxError('ABORTED', 'the reads were interrupted');
      if (progress.answered === 0) throw new KnxError('READ_TIMEOUT', 'no address answered');
      return { result: 'answered' };
    } catch (error) {
      return failureOf(error);
    } finally {
      for (const read of reads) this.#reading.delete(read);
    }
  }

  #hear(arrival: ApduArrival): void {
    const { frame, apdu, local } = arrival;
    if (!isGroupService(apdu.service)) return;
    const { writes = true, responses, reads, echoes, answer, topic } = this.#options;
    const address = frame.destination;
    const isRead = apdu.service === 'GroupValue_Read';
    const own = local ? take(this.#unechoed, address, isRead ? undefined : apdu.data) : undefined;
    const before = this.#kept.get(address);
    const type = this.#typeOf(address);
    let payload: unknown = null;
    if (isRead) {
      if (answer && !own) this.#answer(address, type);
    } else {
      try {
        payload = type ? payloadOf(type, apdu.data) : null;
      } catch (error) {
        const failure = failureOf(error);
        this.#live.connection.logFailure(
          `a telegram to ${formatGroupAddress(address)} was skipped: ${failure.message}`,
        );
        return this.#node.showError(failure);
      }
      const bits = frame.tpdu.length === 2 ? SHORT_BITS : apdu.data.length * 8;
      const dpt = own?.dpt ?? before?.dpt;
      this.#kept.set(address, { data: apdu.data, bits, dpt, own: Boolean(own ?? before?.own) });
      this.#show(address, apdu.data);
    }
    const asked = apdu.service === 'GroupValue_Response' && take(this.#reading, address);
    const wanted = isRead ? reads : apdu.service === 'GroupValue_Write' ? writes : responses || asked;
    if (!wanted || (own && !echoes)) return;
    const message = messageOf(arrival, type, payload, this.#live.connection.options.addressBook);
    const { name } = this.#node.red;
    this.#node.red.send({
      ...message,
      ...(topic && { topic }),
      ...(name && typeof this.#wanted === 'number' && { devicename: name }),
      previouspayload: (type && before && attempt(() => payloadOf(type, before.data))) ?? '',
      ...this.#live.loops.hopsOf(address),
    });
  }

  #answer(address: number, type: DatapointType | undefined): void {
    const { client, control } = this.#live;
    const kept = this.#kept.get(address);
    // A node for many addresses must not speak for the devices that it has only overheard.
    if (!kept || !(kept.own || typeof this.#wanted === 'number')) return;
    // An actuator may take the answer for a command: another step or scene call, or an old "unlock".
    if ([type?.id, kept.dpt].some((dpt) => control.addresses.carriesEvents(address, dpt))) return;
    if (control.addresses.isGuarded(address)) return;
    void this.#own({ address, data: kept.data }, () => client.respond(address, () => kept)).then(
      (outcome) => 'error' in outcome && this.#node.showError(outcome),
    );
  }

  #show(address: number, data: Buffer): void {
    const type = this.#typeOf(address);
    const text = attempt(() => type && formatDecoded(type, type.decode(data), data)) ?? hex(data);
    this.#node.showValue(address === this.#wanted ? text : `${formatGroupAddress(address)}: ${text}`);
  }
}

/** Takes the oldest telegram with this address and these bytes out of a set. */
function take(telegrams: Set<Own>, address: number, data?: Buffer): Own | undefined {
  for (const each of telegrams) {
    const same = each.data && data ? each.data.equals(data) : each.data === data;
    if (each.address === address && same && telegrams.delete(each)) return each;
  }
  return undefined;
}

/** Raw bytes that a flow gave need not fit the type. */
function attempt<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch {
    return undefined;
  }
}
