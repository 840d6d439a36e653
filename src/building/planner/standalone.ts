import { knownType, onlyGivesOrders } from '../../dpt/traits';
import type { PlannedDevice } from '../plan';
import { guardedDoubt, guardedPurposeIn } from './guarded';
import { conceptsOf, type Lexicon } from './lexicon';
import { layersOf, type Point, says, saysStatus } from './points';
import { named, purposeOfContact, purposeOfSensor } from './purposes';

/** A device of one address. `scene` tells apart the scenes that share it. */
export interface Standalone extends Pick<PlannedDevice, 'kind' | 'purpose' | 'options'> {
  readonly reason: string;
  readonly doubts?: readonly string[];
  readonly name?: string;
  readonly scene?: number;
}

const MEASURED = /^(9|12|13|14|29)(\.|$)|^7\.01[123]$|^5\.003$/;
const REPORTED_BITS = new Set(['1.005', '1.018', '1.019']);
const LISTED_SCENE =
  /(?:^|[\s,;])(\d{1,2})\s*[=:]\s*([^\d\s,;=:][^,;\n=:]*?)(?=\s*(?:$|[,;\n]|\s\d{1,2}\s*[=:]))/g;

/** ETS knows the address of scenes, and not their numbers. Some installers list them in the description. */
function scenesOf(point: Point, lexicon: Lexicon): Standalone[] {
  const { address: ga, description } = point.entry;
  const sceneOf = (scene: number, reason: string, doubts: string[], name = ''): Standalone => {
    const purpose = guardedPurposeIn([conceptsOf(lexicon.read(name))]) ?? guardedPurposeIn(layersOf(point));
    if (purpose) doubts.push(guardedDoubt(purpose));
    return { kind: 'Scene', purpose, reason, doubts, options: { ga, scene } };
  };
  const listed = new Map(
    [...description.slice(0, 2000).matchAll(LISTED_SCENE)].map(([, number, name]) => [Number(number), name!]),
  );
  if (listed.size === 0 || [...listed.keys()].some((scene) => scene < 1 || scene > 64))
    return [sceneOf(1, `its type, ${point.dpt}`, ['ETS does not say which scene numbers are in use'])];
  return [...listed].map(([scene, name]) => ({
    ...sceneOf(scene, `the description of ${ga}`, [], name),
    name,
    scene,
  }));
}

/** What an address that is part of no device is by itself: scenes, a sensor, or nothing. */
export function standaloneOf(point: Point, lexicon: Lexicon, wired: boolean): Standalone[] {
  const found = byType(point, lexicon);
  if (!wired || point.objects.length > 0) return found;
  const doubts = [`the project links ${point.entry.address} to nothing`];
  return found.map((each) => (each.doubts?.length ? each : { ...each, doubts }));
}

function byType(point: Point, lexicon: Lexicon): Standalone[] {
  const { dpt, concepts } = point;
  const ga = point.entry.address;
  if (dpt === null || concepts.has('spare') || point.words.length === 0) return [];
  if (/^1[78](\.|$)/.test(dpt)) return concepts.has('status') ? [] : scenesOf(point, lexicon);
  // A sensor gets read, and the answer to a read of a command address can act as a command.
  if (/^1(\.|$)/.test(dpt)) {
    if (
      !REPORTED_BITS.has(dpt) &&
      (concepts.has('central') || concepts.has('command') || point.ranges[0]?.concepts.has('auxiliary'))
    )
      return [];
    const reports = concepts.has('auxiliary')
      ? concepts.has('alarm')
      : says(point, 'sensor', 'alarm') ||
        (says(point, 'opening') && !says(point, 'cover', 'light', 'lamp', 'socket', 'scene'));
    if (!REPORTED_BITS.has(dpt) && (!reports || dpt === '1.003' || onlyGivesOrders(dpt))) return [];
    return [
      {
        kind: 'BinarySensor',
        purpose: purposeOfContact(point),
        reason: REPORTED_BITS.has(dpt) ? `its type, ${dpt}` : 'its name and type',
        // These three say no more than "a bit".
        options: /^1(\.00[12])?$/.test(dpt) ? { ga } : { ga, dpt },
      },
    ];
  }
  const percent = dpt === '5.001' && says(point, 'humidity', 'valve');
  const steered =
    dpt === '5.003' && !says(point, 'sensor') && (says(point, 'slat', 'colour') || named(point.words, 'hue'));
  const adjustable =
    steered ||
    says(point, 'setpoint', 'shift', 'command') ||
    (concepts.has('auxiliary') && dpt.startsWith('9'));
  const setting = adjustable && !saysStatus(point) && point.reading?.slot !== 'temperature status';
  if ((!MEASURED.test(dpt) && !percent) || setting || !knownType(parseInt(dpt, 10))) return [];
  return [
    {
      kind: 'Sensor',
      purpose: purposeOfSensor(point),
      reason: `its type, ${dpt}`,
      options: { ga, dpt },
    },
  ];
}
