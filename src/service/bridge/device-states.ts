import type { ControlClient, Member } from '../../building/control';
import { toJson } from '../../common/text';
import type { Publisher } from './outbox';
import type { Topics } from './topics';

const stateOf = ({ device, restored }: Member): string =>
  toJson(restored.length > 0 ? { ...device.values, restored } : device.values);

/** What is retained of a momentary device. The broker would replay a press, and that would start an automation. */
const restOf = ({ device, button }: Member): string =>
  toJson(
    Object.fromEntries(
      Object.entries(device.values).map(([name, value]) => [name, button && value === false ? false : null]),
    ),
  );

/** Publishes the list of devices, and the state and the events of each until the client detaches. */
export function publishDevices(
  members: readonly Member[],
  client: ControlClient,
  topics: Topics,
  publisher: Publisher,
): void {
  const list = members.map(({ device: { id, room, sure, why }, description, events, favourite }) => ({
    id,
    topic: topics.device(id),
    room,
    sure,
    why,
    favourite: favourite || undefined,
    ...description,
    events,
  }));
  const keep = (member: Member): void =>
    publisher.keep(topics.device(member.device.id), member.momentary ? restOf(member) : stateOf(member));
  publisher.keep(topics.devices, JSON.stringify(list));
  members.forEach(keep);
  client.watch({
    change: (member) =>
      member.momentary ? publisher.tell(topics.device(member.device.id), stateOf(member)) : keep(member),
    restored: keep,
    event: ({ device }, type, value) =>
      publisher.tell(
        topics.device(device.id, 'event'),
        toJson({ event_type: type, ...(type === 'value' && { value }), time: new Date() }),
      ),
  });
}
