import { toJson } from '../../common/text';
import { isEvent } from '../../dpt/traits';
import type { Member } from './members';
import type { Outbox } from './outbox';
import type { Topics } from './topics';

/** The `event_type`s of a device. For a binary sensor, that of 1 comes first. */
export function eventTypes({ button, description }: Member): readonly string[] {
  if (!description.events.includes('trigger')) return description.events;
  return button ? ['press', 'release'] : ['on', 'off'];
}

function followState({ device, description, button }: Member, topic: string, outbox: Outbox): void {
  // What is retained is replayed, and a replayed press would start an automation. So these retain only their rest.
  const momentary = button || (device.kind === 'Sensor' && isEvent(description.parts[0]?.dpt));
  outbox.keep(topic, toJson(device.values));
  device.on('change', () => outbox[momentary ? 'tell' : 'keep'](topic, toJson(device.values)));
}

function followEvents(member: Member, topic: string, outbox: Outbox): void {
  const [high, low] = eventTypes(member);
  for (const name of member.description.events) {
    member.device.on(name, (value: unknown) => {
      const type = name !== 'trigger' ? name : value ? high : low;
      outbox.tell(topic, toJson({ event_type: type, time: new Date() }));
    });
  }
}

/** Publishes the list of devices, and the state and the events of each until it is disposed. */
export function publishDevices(members: readonly Member[], topics: Topics, outbox: Outbox): void {
  const list = members.map((member) => {
    const { id, room, sure, why } = member.device;
    return {
      id,
      topic: topics.device(id),
      room,
      sure,
      why,
      ...member.description,
      events: eventTypes(member),
    };
  });
  outbox.keep(topics.devices, JSON.stringify(list));
  for (const member of members) {
    followState(member, topics.device(member.device.id), outbox);
    followEvents(member, topics.device(member.device.id, 'event'), outbox);
  }
}
