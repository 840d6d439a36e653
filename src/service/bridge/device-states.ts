import type { ControlClient, Member } from '../../building/control';
import { toJson } from '../../common/text';
import type { Outbox } from './outbox';
import type { Topics } from './topics';

/** Publishes the list of devices, and the state and the events of each until the client detaches. */
export function publishDevices(
  members: readonly Member[],
  client: ControlClient,
  topics: Topics,
  outbox: Outbox,
): void {
  const list = members.map(({ device: { id, room, sure, why }, description, events }) => ({
    id,
    topic: topics.device(id),
    room,
    sure,
    why,
    ...description,
    events,
  }));
  outbox.keep(topics.devices, JSON.stringify(list));
  for (const { device } of members) outbox.keep(topics.device(device.id), toJson(device.values));
  client.watch({
    // The broker replays what is retained, and a replayed press would start an automation.
    change: ({ device, momentary }) =>
      outbox[momentary ? 'tell' : 'keep'](topics.device(device.id), toJson(device.values)),
    event: ({ device }, type) =>
      outbox.tell(topics.device(device.id, 'event'), toJson({ event_type: type, time: new Date() })),
  });
}
