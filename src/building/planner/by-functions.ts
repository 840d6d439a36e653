import { addTo } from '../../common/lists';
import type { FunctionDetails } from '../../ets';
import { type Drafts, familyOf } from './drafts';
import { isAuxiliary, type Point, readingIn, saysStatus, stemOf, textOf } from './points';
import { isStatus, roleOf, type Slot, slotOf, type Category, typeIn } from './roles';
import { groupBy } from './text';

const CATEGORIES: Readonly<Record<string, Category>> = {
  'FT-1': 'light',
  'FT-2': 'light',
  'FT-6': 'light',
  'FT-10': 'socket',
  'FT-3': 'cover',
  'FT-7': 'cover',
  'FT-4': 'climate',
  'FT-5': 'climate',
  'FT-8': 'climate',
  'FT-9': 'climate',
};

/** The roles of ETS. `null` is one that no device has a place for. */
const SLOTS = new Map<string, Slot | null>([
  ['SwitchOnOff', 'on'],
  ['InfoOnOff', 'on status'],
  ['DimmingControl', 'dim'],
  ['DimmingValue', 'brightness'],
  ['InfoDimmingValue', 'brightness status'],
  ['MoveUpDown', 'updown'],
  ['StopStepUpDown', 'step'],
  ['CurrentAbsolutePositionBlindsPercentage', 'position status'],
  ['CurrentAbsolutePositionSlatPercentage', 'tilt status'],
  ['TempRoom', 'temperature status'],
  ['TempRoomSetpoint', 'setpoint'],
  ['HVACMode', 'mode'],
  ['ValvePosition', 'valve status'],
  ['ValveSwitch', 'valve status'],
  ['WindAlarm', null],
  ['RainAlarm', null],
  ['WindowStatus', null],
]);

interface Member {
  readonly point: Point;
  readonly role: string;
}

/** ETS has one role for some pairs of a command and its status, and installers put either there. */
function slotFor(
  { point, role }: Member,
  category: Category,
  typeId: string,
  hasStatusTwin: (point: Point) => boolean,
): Slot | undefined {
  const stated = SLOTS.get(role);
  if (stated === null) return undefined;
  if (stated === undefined) return isAuxiliary(point) ? undefined : readingIn(point, category)?.slot;
  const own = roleOf(stated);
  if (typeIn(own, point) === undefined) return undefined;
  if (own === 'setpoint' || own === 'mode') return slotOf(own, saysStatus(point));
  const either = own === 'position' || own === 'tilt' || own === 'brightness';
  if (either && isStatus(stated) && !saysStatus(point) && (typeId === 'FT-2' || hasStatusTwin(point)))
    return slotOf(own, false);
  return stated;
}

function categoryOf({ typeId }: FunctionDetails, members: readonly Member[]): Category | undefined {
  if (Object.hasOwn(CATEGORIES, typeId)) return CATEGORIES[typeId];
  const categories = members.flatMap(({ point }) => point.reading?.category ?? []);
  return new Set(categories.map(familyOf)).size === 1
    ? (categories.find((category) => category !== 'other') ?? 'other')
    : undefined;
}

/** Makes a draft of each function of ETS, or adds the function to the draft that has its commands. */
export function planFunctions(
  functions: readonly FunctionDetails[],
  points: ReadonlyMap<string, Point>,
  drafts: Drafts,
): void {
  if (functions.length === 0) return;
  const keyOf = (point: Point): string =>
    `${point.reading && roleOf(point.reading.slot)} ${textOf(stemOf(point))}`;
  const statuses = new Set([...points.values()].filter(saysStatus).map(keyOf));
  const hasStatusTwin = (point: Point): boolean => statuses.has(keyOf(point));

  const read = functions.flatMap((described) => {
    const members = described.groupAddresses.flatMap(({ address, role }) => {
      const point = points.get(address);
      return point ? [{ point, role }] : [];
    });
    const category = categoryOf(described, members);
    if (!category) return [];
    const parts = members.flatMap((member) => {
      const slot = slotFor(member, category, described.typeId, hasStatusTwin);
      return slot ? [{ ...member, slot, stated: SLOTS.has(member.role) }] : [];
    });
    return [{ described, category, members, parts }];
  });
  // Functions with the very same commands are one thing, as the radiator and the floor heating of a room are.
  const users = new Map<Point, Set<string>>();
  for (const { parts } of read) {
    const commands = parts.flatMap(({ point, slot }) => (isStatus(slot) ? [] : point));
    const thing = commands
      .map(({ number }) => number)
      .sort((a, b) => a - b)
      .join();
    for (const point of commands) users.set(point, (users.get(point) ?? new Set<string>()).add(thing));
  }

  for (const { described, category, members, parts } of read) {
    const isCentral = (point: Point): boolean =>
      drafts.central.has(point) ||
      (!drafts.ownerOf(point) && (point.concepts.has('central') || users.get(point)!.size > 1));
    const central = parts.filter(({ point, slot }) => !isStatus(slot) && isCentral(point));
    for (const { point } of central) drafts.central.add(point);
    const slots = groupBy(
      parts.filter((part) => !central.includes(part)),
      ({ slot }) => slot,
    );
    const chosen = [...slots.values()].map((rivals) =>
      rivals.some(({ stated }) => stated) ? rivals.filter(({ stated }) => stated) : rivals,
    );
    const owners = new Set(
      chosen.flat().flatMap(({ point, slot }) => (isStatus(slot) ? [] : (drafts.ownerOf(point) ?? []))),
    );
    // A function with two switches, or with the commands of two outputs, is a collection of things.
    if (owners.size > 1 || chosen.some((rivals) => rivals.length > 1 && !isStatus(rivals[0]!.slot))) continue;
    const [known] = owners;
    if (chosen.length === 0 || (known && familyOf(known.category) !== familyOf(category))) continue;

    const reason = `ETS function "${described.name}"`;
    const draft = known ?? drafts.start(category, 'function', reason);
    draft.reasons.add(reason);
    if (draft.category === 'other') draft.category = category;
    // A thing of several functions is better named by its addresses.
    draft.name = draft.name === undefined || draft.name === described.name ? described.name : '';
    draft.room ??= described.roomPath;
    for (const [{ point, slot }, rival] of chosen as [(typeof parts)[number], unknown][]) {
      if (rival || !drafts.put(draft, slot, point)) continue;
      if (!isStatus(slot) && saysStatus(point))
        draft.doubts.add(`${point.entry.address} is called a status, but is the function's command`);
    }
    for (const { point, slot } of central) if (!known) addTo(draft.central, roleOf(slot), point);
    for (const { point, role } of members) {
      const slot = SLOTS.get(role);
      if (slot && !isStatus(slot) && !draft.parts.has(slot) && typeIn(roleOf(slot), point) === undefined) {
        draft.doubts.add(`the type ${point.dpt} of ${point.entry.address} does not fit its role ${role}`);
      }
    }
  }
}
