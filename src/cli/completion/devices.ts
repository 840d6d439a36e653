import { changesOf, type Member } from '../../building/control';
import { endsOf, levelsOf, pathOf } from '../../building/paths';
import { foldName } from '../../common/text';
import type { House } from '../devices/house';
import { ROOM_WORDS } from '../devices/words';

type Candidate = { text: string; note?: string };

/** Every name that means one device or one room. A device that has none goes by its id. */
export function deviceNames({ offline }: House, commanded: boolean): Candidate[] {
  const shown = offline.members.filter(({ commands }) => !commanded || commands.size > 0);

  const { devices } = offline.building;
  const counts = new Map<string, number>();
  for (const end of [
    ...devices.map(pathOf),
    ...new Set(devices.flatMap(({ room }) => levelsOf(room))),
  ].flatMap(endsOf))
    counts.set(foldName(end), (counts.get(foldName(end)) ?? 0) + 1);
  const offer = (path: string, note: string, otherwise: string): Candidate[] => {
    const unique = endsOf(path).filter((end) => counts.get(foldName(end)) === 1 && !end.startsWith('-'));
    return (unique.length > 0 ? unique : [otherwise]).map((text) => ({ text, note }));
  };
  const rooms = new Set(shown.flatMap(({ device }) => levelsOf(device.room)));
  return [
    ...[...rooms].flatMap((path) => offer(path, 'room', `${path}/`)),
    ...shown.flatMap(({ device }) => offer(pathOf(device), device.kind, device.id)),
  ];
}

function takes({ description }: Member, word: string): boolean {
  try {
    return Boolean(changesOf(description, word));
  } catch {
    return false;
  }
}

/** The words and the commands that a device or a room takes. Throws for a wrong name. */
export function deviceValues(house: House, name: string): Candidate[] {
  const { member } = house.find(name);
  if (!member) return [...ROOM_WORDS.keys()].map((text) => ({ text }));
  const commands = [...member.commands.values()];
  const words = commands.flatMap(({ name: command, value }) => {
    const choices = value?.labels ? Object.values(value.labels) : (value?.choices ?? []).map(String);
    return value ? choices.map((choice) => choice.toLowerCase()) : command;
  });
  // A text would take any word.
  const usual = commands.some(({ value }) => value?.type === 'text')
    ? []
    : [...ROOM_WORDS.keys(), 'lock', 'unlock'];
  const bare = [...new Set([...usual, ...words])].filter(
    (word) => commands.length > 0 && takes(member, word),
  );
  return [...bare, ...commands.flatMap((each) => (each.value ? `${each.name}=` : []))].map((text) => ({
    text,
  }));
}
