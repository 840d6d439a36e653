import type { Control, ControlClient, Member } from '../../../building/control';
import { platformOf, type Platform } from '../../../building/platform';
import { KnxError } from '../../../common/errors';
import { show, toJson } from '../../../common/text';
import type { DeviceKind } from '../../../devices/description';
import type { Publisher } from '../outbox';
import type { Fields } from '../payload';
import type { Topics } from '../topics';
import { iconOf } from './classes';
import { climateChanges, climateEntity, climateState } from './climate';
import {
  buttonEntities,
  coverEntity,
  doorEntity,
  eventEntity,
  fanEntity,
  lockEntity,
  sceneEntity,
  valveEntity,
} from './controls';
import { configOf, identifiersOf, type Place } from './discovery';
import type { Entity, Subject } from './entity';
import { lightChanges, lightEntity, lightState } from './light';
import { areasOf, entityIdKeys, longNamesOf } from './naming';
import { partEntities, wordsState } from './parts';

/** How a device is shown. Each part that its main entity does not cover gets an entity of its own. */
interface Shape {
  /** The entity that stands for the whole device. There is none if the device does not take its commands. */
  entity?(subject: Subject): Entity | undefined;
  /** Where templates will not do: the state on `…/ha`, and the commands of `…/ha/set`. */
  state?(subject: Subject): (() => Fields) | undefined;
  changes?(member: Member, command: Fields): Fields;
}

const PARTS: Shape = {};
const LIGHT: Shape = { entity: lightEntity, state: lightState, changes: lightChanges };
const FAN: Shape = { entity: fanEntity };
const VALUE: Shape = { state: wordsState };

/** Where `platformOf` chooses, only the `changes` of this table count. */
const OF_KIND: Readonly<Record<DeviceKind, Shape>> = {
  BinarySwitch: { changes: lightChanges },
  Dimmer: LIGHT,
  Light: LIGHT,
  Thermostat: { entity: climateEntity, state: climateState, changes: climateChanges },
  Cover: { entity: coverEntity },
  Door: { entity: doorEntity },
  Lock: { entity: lockEntity },
  Fan: FAN,
  Scene: { entity: sceneEntity },
  Value: VALUE,
  ExposedValue: VALUE,
  Sensor: PARTS,
  BinarySensor: PARTS,
  Weather: PARTS,
  Notification: PARTS,
  Clock: PARTS,
};
const OF_PLATFORM: Readonly<Record<Platform, Shape>> = {
  switch: PARTS,
  light: LIGHT,
  fan: FAN,
  valve: { entity: valveEntity },
};

/** Parts that mean nothing to a person. */
const HIDDEN = ['estimated', 'colourMode'];

function entitiesOf(subject: Subject, main: Entity | undefined): Entity[] {
  const covered = [...HIDDEN, ...(main?.covers ?? [])];
  const parts = subject.description.parts.filter(({ name }) => !covered.includes(name));
  return [
    main ? { ...main, config: { name: null, ...main.config } } : [],
    parts.flatMap((part) => partEntities(subject, part)),
    buttonEntities(subject),
    eventEntity(subject) ?? [],
  ].flat();
}

/** Home Assistant leaves the entities of a category out of its actions on an area, a floor or a device, and out of voice control. */
function guardOf({ guarded }: Member, { config }: Entity): Entity['config'] {
  const acts = Object.keys(config).some((key) => key.endsWith('command_topic'));
  return guarded && acts ? { entity_category: 'config' } : {};
}

/** The bridge's own entities. The first has no availability, since it must be able to say "offline". */
function bridgeEntities(topics: Topics): Entity[] {
  const name = topics.base === 'knx' ? 'KNX bridge' : `KNX bridge ${topics.base}`;
  const entity = (key: string, config: Entity['config']): Entity => ({
    platform: 'binary_sensor',
    key,
    config: {
      ...config,
      availability_mode: 'all',
      payload_on: 'online',
      payload_off: 'offline',
      device_class: 'connectivity',
      entity_category: 'diagnostic',
      device: { identifiers: identifiersOf(topics), name, manufacturer: 'knxwire', model: 'Bridge' },
    },
  });
  return [
    entity('status', { name: 'Status', state_topic: topics.status }),
    entity('bus', { name: 'Bus', state_topic: topics.bus, availability: [{ topic: topics.status }] }),
  ];
}

/** Keeps a discovery config for each entity, and the states that Home Assistant needs in a shape of its own. */
export function announceDevices(
  { members, building, connection }: Control,
  client: ControlClient,
  watched: ReadonlyMap<Member, unknown> | undefined,
  place: Place,
  publisher: Publisher,
): void {
  const { topics } = place;
  const timeZone = connection.options.timeZone || undefined;
  const platforms = new Map(building.plan.devices.map((planned) => [planned.id, platformOf(planned)]));
  const areas = areasOf(members);
  const longNames = longNamesOf(members, areas);
  const publishers = new Map<Member, () => void>();
  for (const member of members) {
    const { id, name, kind, room } = member.device;
    const [platform, longName] = [platforms.get(id), longNames.get(member)];
    const shape = platform ? OF_PLATFORM[platform] : OF_KIND[kind];
    const subject: Subject = { ...member, timeZone, topic: (...below) => topics.device(id, ...below) };
    const sources = [
      topics.status,
      topics.bus,
      ...(watched?.has(member) ? [subject.topic('availability')] : []),
    ];
    const shared = {
      availability: sources.map((topic) => ({ topic })),
      availability_mode: 'all',
      device: {
        identifiers: identifiersOf(topics, id),
        name,
        manufacturer: 'KNX',
        model: kind,
        suggested_area: areas.get(room),
        via_device: identifiersOf(topics)[0],
      },
    };
    const main = shape.entity?.(subject);
    for (const entity of entitiesOf(subject, main)) {
      const config = {
        icon: iconOf(member, entity),
        ...entity.config,
        ...guardOf(member, entity),
        ...(longName && entityIdKeys(longName, entity)),
        ...shared,
      };
      publisher.keep(...configOf(place, id, { ...entity, config }));
    }
    const state = (main ?? !shape.entity) && shape.state?.(subject);
    if (!state) continue;
    const publish = (): void => publisher.keep(topics.device(id, 'ha'), toJson(state()));
    publish();
    publishers.set(member, publish);
  }
  for (const entity of bridgeEntities(topics)) publisher.keep(...configOf(place, undefined, entity));
  const publishState = (member: Member): void => publishers.get(member)?.();
  client.watch({ change: publishState, restored: publishState });
}

/** A command of `…/ha/set` in the words of the device. */
export function fromHomeAssistant(member: Member, body: string | Fields): Fields {
  const { kind, name } = member.device;
  const changes = typeof body === 'string' ? undefined : OF_KIND[kind].changes?.(member, body);
  if (changes) return changes;
  throw new KnxError('INVALID_ARGUMENT', `${show(name)} takes no such command from Home Assistant`);
}
