import { knownType } from '../../dpt/traits';
import type { PlannedDevice } from '../plan';
import { guardedDoubt, guardedPurposeIn, LOCK_DOUBT } from './guarded';
import { scopeOf } from './matching';
import { layersOf, type Point, says, saysStatus, textOf } from './points';
import { groupBy } from './text';
import { explained } from './why';

interface Leftover extends Pick<PlannedDevice, 'kind' | 'purpose' | 'options' | 'sure' | 'why'> {
  /** The command, and its status if it has one. */
  readonly points: readonly Point[];
}

/** "Lock" alone is what blocks an actuator. */
const isLock = (point: Point): boolean =>
  /^1(\.|$)/.test(point.dpt!) &&
  point.concepts.has('lock') &&
  (point.concepts.has('door') || point.concepts.has('gate') || !point.concepts.has('auxiliary')) &&
  !says(point, 'cover', 'light', 'lamp', 'climate', 'button', 'sensor');

/** A number or a text without a status may as well be something that is measured. */
function isValue(point: Point, paired: boolean): boolean {
  const { kind } = knownType(point.dpt) ?? {};
  if (!point.dpt!.includes('.') || /^1[78]\./.test(point.dpt!)) return false;
  return kind === 'enumeration' || (paired && (kind === 'number' || kind === 'text'));
}

const keyOf = (point: Point): string =>
  [
    point.dpt!.replace(/^1\..*/, '1'),
    textOf(scopeOf(point)),
    textOf(
      point.words.filter(
        ({ means }) => !means.includes('status') && !means.includes('command') && !means.includes('switch'),
      ),
    ),
  ].join('|');

/** The locks and the values that can be set, among the addresses that no other device has. */
export function leftoversOf(points: readonly Point[], wired: boolean): Leftover[] {
  const typed = points.filter(
    (point) => point.dpt !== null && point.words.length > 0 && !says(point, 'central', 'spare', 'group'),
  );
  return [...groupBy(typed, keyOf).values()].flatMap((namesakes): Leftover[] => {
    const [command, rival] = namesakes.filter((point) => !saysStatus(point));
    const statuses = namesakes.filter(saysStatus);
    const status = statuses.length === 1 ? statuses[0] : undefined;
    if (!command || rival) return [];
    const lock = isLock(command);
    if (!lock && !isValue(command, status !== undefined)) return [];
    const ga = command.entry.address;
    const purpose = lock ? 'lock' : guardedPurposeIn(layersOf(command));
    const doubts = [
      ...(status || lock ? [] : [`nothing says that ${ga} is a command, and no status`]),
      ...(wired && command.objects.length === 0 ? [`no device of the project takes ${ga}`] : []),
      ...(lock ? [LOCK_DOUBT] : []),
      ...(purpose ? [guardedDoubt(purpose)] : []),
    ];
    return [
      {
        kind: lock ? 'Lock' : 'Value',
        ...(purpose && { purpose }),
        ...explained('names and types', doubts),
        options: {
          ga,
          ...(status && { status_ga: status.entry.address }),
          ...(!lock && { dpt: command.dpt }),
        },
        points: status ? [command, status] : [command],
      },
    ];
  });
}
