import { isDeepStrictEqual } from 'node:util';
import {
  changesOf,
  valuesInWords,
  type GroupAction,
  type GroupOutcome,
  type Member,
  weakestOf,
} from '../building/control';
import { hadEffect } from '../common/effects';
import { KnxError, type KnxErrorCode } from '../common/errors';
import { check, isObject, isUnset, loose, TEXT } from '../common/options';
import { foldName, plural, show } from '../common/text';
import { asksToRead, type Behaviour, type FlowNode, type Outcome } from './flow-node';
import type { Live } from './live';
import type { Message } from './red';

type Values = Member['device']['values'];

const RULES = { device: loose(TEXT), room: loose(TEXT) };

function actionOf(payload: unknown): GroupAction {
  if (typeof payload === 'boolean') return payload ? 'lightsOn' : 'lightsOff';
  return (isObject(payload) && !('changes' in payload) ? { changes: payload } : payload) as GroupAction;
}

/** One outcome for a room. A message that moved nothing must not look like a success. */
function outcomeOf(room: string, { outcomes, leftOut }: GroupOutcome): Outcome {
  const failures = outcomes.filter((each) => 'error' in each);
  const results = outcomes.flatMap((each) => ('result' in each ? each.result : []));
  const sent = results.filter((result) => result !== 'unchanged');
  // The code must not say that nothing happened, if something may have.
  const first =
    failures.find(({ error }) => hadEffect(new KnxError(error as KnxErrorCode, ''))) ?? failures[0];
  if (first) {
    const message = `${failures.length} of ${plural(outcomes.length, 'device')} in ${show(room)} failed: ${first.message}`;
    return { error: sent.length > 0 ? 'PARTLY_SENT' : first.error, message };
  }
  if (results.length > 0) return { result: weakestOf(sent) ?? 'unchanged' };
  const message = `no device in ${show(room)} takes this (${leftOut.length} left out); nothing was sent`;
  return { error: 'INVALID_ARGUMENT', message };
}

const textOf = (member: Member): string => valuesInWords(member, member.device.values) || 'unknown';

/** `knxwire-device`: one device, the devices of a room, or all of them. */
export class DeviceNode implements Behaviour {
  readonly #node: FlowNode;
  readonly #live: Live;
  readonly #only: Member | undefined;
  readonly #room: string | undefined;
  /** Its devices, with the values that it last told of. */
  readonly #told: Map<Member, Values>;
  readonly #stops: (() => void)[];

  constructor(node: FlowNode, live: Live) {
    this.#node = node;
    this.#live = live;
    const { control } = live;
    const { device, room } = check.known(node.properties, RULES);
    if (device !== undefined && room !== undefined)
      throw new KnxError('INVALID_OPTION', 'a node has a device or a room, and not both');
    this.#only = device === undefined ? undefined : this.#member(device);
    this.#room = room;
    const inRoom = room === undefined ? undefined : control.building.room(room).devices;
    const members = this.#only
      ? [this.#only]
      : (inRoom?.flatMap(({ id }) => control.member(id) ?? []) ?? control.members);
    this.#told = new Map(members.map((member) => [member, member.device.values]));
    this.#stops = members.map((member) =>
      live.watch(member, (_member, event, value) => {
        if (event !== undefined) this.#tell(member, { event, ...(value !== undefined && { value }) });
        else this.#changed(member);
      }),
    );
    if (this.#only && !live.starting) node.showValue(textOf(this.#only));
  }

  async input(message: Message, age: number): Promise<Outcome> {
    const { client, loops } = this.#live;
    const room = isUnset(message.device) ? this.#room : undefined;
    try {
      const reads = asksToRead(message);
      if (room !== undefined && !reads) {
        const answers = [...this.#told.keys()].flatMap((member) => this.#live.answersTo(member));
        const outcome = await loops.guard(message, `${room}/`, answers, () =>
          client.setGroup(room, actionOf(message.payload), { age }),
        );
        if ('error' in outcome) return outcome;
        Object.assign(message, outcome);
        return outcomeOf(room, outcome);
      }
      const member = this.#chosen(message.device);
      const { device, description } = member;
      return await loops.guard(message, device.id, this.#live.answersTo(member), () =>
        reads
          ? this.#read(member, age)
          : client.set(device.id, () => changesOf(description, message.payload), { age }),
      );
    } catch (error) {
      const named = typeof message.device === 'string' ? message.device : undefined;
      return client.refuse(named ?? this.#only?.device.id ?? this.#room ?? 'a device', error);
    }
  }

  stop(): void {
    for (const stop of this.#stops) stop();
  }

  #member(name: string): Member {
    const { control } = this.#live;
    try {
      const member = control.member(control.building.device(name).id);
      if (member) return member;
    } catch (error) {
      if (!(error instanceof KnxError) || error.code !== 'UNKNOWN_NAME') throw error;
      throw new KnxError('UNKNOWN_DEVICE', error.message);
    }
    throw new KnxError('UNKNOWN_DEVICE', `the building file hides ${show(name)}`);
  }

  #chosen(name: unknown): Member {
    if (isUnset(name)) {
      if (this.#only) return this.#only;
      throw new KnxError('INVALID_ARGUMENT', 'msg.device must say which device is meant');
    }
    const wanted = check.argument('msg.device', name, TEXT);
    // In a room, "Ceiling" is the room's own, however many others the building has.
    const [own, other] = [...this.#told.keys()].filter(
      ({ device }) => this.#room && foldName(device.name) === foldName(wanted),
    );
    const member = own && !other ? own : this.#member(wanted);
    if (this.#told.has(member)) return member;
    throw new KnxError('INVALID_ARGUMENT', `msg.device is ${show(name)}, which is no device of this node`);
  }

  /** A read gives a message, also if the answers change nothing. */
  async #read(member: Member, age: number): Promise<Outcome> {
    const before = this.#told.get(member);
    const outcome = await this.#live.client.readDevice(member.device.id, age);
    if ('result' in outcome && !member.momentary && before === this.#told.get(member)) this.#tell(member);
    return outcome;
  }

  #changed(member: Member): void {
    if (member.momentary) return;
    if (member.events.length === 0) return this.#tell(member);
    // A contact tells of its event right after its change, and one telegram must give one message.
    queueMicrotask(() => {
      if (!isDeepStrictEqual(member.device.values, this.#told.get(member))) this.#tell(member);
    });
  }

  #tell(member: Member, more?: { event: string }): void {
    const { id, name, room, values } = member.device;
    const previous = this.#told.get(member)!;
    this.#told.set(member, values);
    const text = more && member.momentary ? more.event : textOf(member);
    this.#node.showValue(this.#only ? text : `${name}: ${text}`);
    this.#node.red.send({
      topic: id,
      // A flow may change what it gets.
      payload: structuredClone(values),
      previouspayload: structuredClone(previous),
      changed: member.momentary
        ? []
        : Object.keys(values).filter((key) => !isDeepStrictEqual(values[key], previous[key])),
      devicename: name,
      room,
      ...more,
      ...this.#live.loops.hopsOf(id),
    });
  }
}
