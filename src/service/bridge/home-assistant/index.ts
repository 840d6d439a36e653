import { KnxError } from '../../../common/errors';
import { show, toJson } from '../../../common/text';
import type { DeviceKind } from '../../../devices/description';
import type { ControlClient, Member } from '../../../building/control';
import type { Outbox } from '../outbox';
import type { Fields } from '../payload';
import type { Topics } from '../topics';
import { climateChanges, climateEntity, climateState } from './climate';
import { coverEntity, eventEntity, fanEntity, sceneEntity } from './controls';
import type { Entity, Subject } from './entity';
import { lightChanges, lightEntity, lightState } from './light';
import { partEntities } from './parts';

interface Platform {
  /** The entity that stands for the whole device. There is none if the device does not take its commands. */
  entity(subject: Subject): Entity | undefined;
  /** Where templates will not do: the state on `…/ha`, and the commands of `…/ha/set`. */
  state?(member: Member): () => Fields;
  changes?(member: Member, command: Fields): Fields;
}

const LIGHT: Platform = { entity: lightEntity, state: lightState, changes: lightChanges };
const PLATFORMS: Partial<Record<DeviceKind, Platform>> = {
  Dimmer: LIGHT,
  Light: LIGHT,
  Thermostat: { entity: climateEntity, state: climateState, changes: climateChanges },
  Cover: { entity: coverEntity },
  Fan: { entity: fanEntity },
  Scene: { entity: sceneEntity },
};

/** Parts that mean nothing to a person. */
const HIDDEN = ['estimated'];

/** The area of each room: its last level, with the floor in front where two rooms would otherwise be one. */
function areasOf(members: readonly Member[]): Map<string | null, string> {
  const rooms = new Set(members.flatMap(({ device }) => device.room ?? []));
  const lastOf = (room: string): string => room.slice(room.lastIndexOf('/') + 1);
  const counts = new Map<string, number>();
  for (const room of rooms) counts.set(lastOf(room), (counts.get(lastOf(room)) ?? 0) + 1);
  return new Map(
    [...rooms].map((room) => [
      room,
      counts.get(lastOf(room)) === 1 ? lastOf(room) : room.replaceAll('/', ' '),
    ]),
  );
}

function entitiesOf(subject: Subject, main: Entity | undefined): Entity[] {
  const covered = [...HIDDEN, ...(main?.covers ?? [])];
  const parts = subject.description.parts.filter(({ name }) => !covered.includes(name));
  return [
    main ? { ...main, config: { name: null, ...main.config } } : [],
    parts.flatMap((part) => partEntities(subject, part)),
    eventEntity(subject) ?? [],
  ].flat();
}

/** Keeps a discovery config for each entity, and the states that Home Assistant needs in a shape of its own. */
export function announceDevices(
  members: readonly Member[],
  client: ControlClient,
  watched: ReadonlyMap<Member, unknown> | undefined,
  { prefix, topics }: { readonly prefix: string; readonly topics: Topics },
  outbox: Outbox,
): void {
  const { version } = require('../../../../package.json') as { version: string };
  const node = `knxwire_${topics.slug}`;
  const areas = areasOf(members);
  const publishers = new Map<Member, () => void>();
  for (const member of members) {
    const { device } = member;
    const { id, name, kind, room } = device;
    const subject: Subject = { ...member, topic: (...below) => topics.device(id, ...below) };
    const sources = [
      topics.status,
      topics.bus,
      ...(watched?.has(member) ? [subject.topic('availability')] : []),
    ];
    const shared = {
      availability: sources.map((topic) => ({ topic })),
      availability_mode: 'all',
      device: {
        identifiers: [`${node}_${id}`],
        name,
        manufacturer: 'KNX',
        model: kind,
        suggested_area: areas.get(room),
      },
      origin: { name: 'knxwire', sw_version: version },
    };
    const main = PLATFORMS[kind]?.entity(subject);
    for (const { platform, key, config } of entitiesOf(subject, main)) {
      const payload = toJson({ ...config, unique_id: `${node}_${id}_${key}`, ...shared });
      outbox.keep(`${prefix}/${platform}/${node}/${id}_${key}/config`, payload);
    }
    const state = main && PLATFORMS[kind]?.state?.(member);
    if (!state) continue;
    const publish = (): void => outbox.keep(topics.device(id, 'ha'), toJson(state()));
    publish();
    publishers.set(member, publish);
  }
  client.watch({ change: (member) => publishers.get(member)?.() });
}

/** A command of `…/ha/set` in the words of the device. */
export function fromHomeAssistant(member: Member, body: string | Fields): Fields {
  const { kind, name } = member.device;
  const changes = typeof body === 'string' ? undefined : PLATFORMS[kind]?.changes?.(member, body);
  if (changes) return changes;
  throw new KnxError('INVALID_ARGUMENT', `${show(name)} takes no such command from Home Assistant`);
}
