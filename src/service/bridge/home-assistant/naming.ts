import type { Member } from '../../../building/control';
import { addTo } from '../../../common/lists';
import type { Entity } from './entity';

/** Home Assistant spells the other letters in ASCII by itself. */
const slugOf = (text: string): string => (text.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? []).join('_');

/** The area of each room: its last level, with the floor in front where two rooms would otherwise be one. */
export function areasOf(members: readonly Member[]): Map<string | null, string> {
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

/** Names that tell apart the devices of equal names: with the area in front, and if need be the id behind. */
export function longNamesOf(
  members: readonly Member[],
  areas: ReadonlyMap<string | null, string>,
): Map<Member, string> {
  const namesakes = (among: readonly Member[], nameOf: (member: Member) => string): Member[] => {
    const byName = new Map<string, Member[]>();
    for (const member of among) addTo(byName, slugOf(nameOf(member)), member);
    return [...byName.values()].filter(({ length }) => length > 1).flat();
  };
  const placed = ({ device }: Member): string => `${areas.get(device.room) ?? ''} ${device.name}`;
  const equal = namesakes(members, ({ device }) => device.name);
  const names = new Map(equal.map((member) => [member, placed(member)]));
  for (const member of namesakes(equal, placed)) names.set(member, `${placed(member)} ${member.device.id}`);
  return names;
}

/** Proposes an entity id. It counts only for a new entity. Home Assistant 2025.10 has renamed the first key to the second. */
export function entityIdKeys(longName: string, { platform, config }: Entity): Entity['config'] {
  const slug = slugOf(`${longName} ${(config.name as string | null) ?? ''}`);
  return { object_id: slug, default_entity_id: `${platform}.${slug}` };
}
