import { lookUp } from '../../dpt/registry';
import { onlyGivesOrders } from '../../dpt/traits';
import type { PlannedDevice } from '../plan';
import { type Point, says, saysStatus } from './points';
import { purposeOfContact, purposeOfSensor } from './purposes';

/** A device of one address. `scene` tells apart the scenes that share it. */
export interface Standalone extends Pick<PlannedDevice, 'kind' | 'purpose' | 'options' | 'sure' | 'why'> {
  readonly name?: string;
  readonly scene?: number;
}

const MEASURED = /^(9|12|13|14|29)(\.|$)|^7\.01[123]$|^5\.003$/;
const REPORTED_BITS = new Set(['1.005', '1.018', '1.019']);
const LISTED_SCENE =
  /(?:^|[\s,;])(\d{1,2})\s*[=:]\s*([^\d\s,;=:][^,;\n=:]*?)(?=\s*(?:$|[,;\n]|\s\d{1,2}\s*[=:]))/g;

/** ETS knows the address of scenes, and not their numbers. Some installers list them in the description. */
function scenesOf({ entry: { address: ga, description }, dpt }: Point): Standalone[] {
  const listed = new Map(
    [...description.slice(0, 2000).matchAll(LISTED_SCENE)].map(([, number, name]) => [Number(number), name!]),
  );
  if (listed.size === 0 || [...listed.keys()].some((scene) => scene < 1 || scene > 64)) {
    return [
      {
        kind: 'Scene',
        sure: false,
        why: `its type, ${dpt}; but ETS does not say which scene numbers are in use`,
        options: { ga, scene: 1 },
      },
    ];
  }
  return [...listed].map(([scene, name]) => ({
    kind: 'Scene',
    name,
    scene,
    sure: true,
    why: `the description of ${ga}`,
    options: { ga, scene },
  }));
}

/** What an address that is part of no device is by itself: scenes, a sensor, or nothing. */
export function standaloneOf(point: Point, wired: boolean): Standalone[] {
  const found = byType(point);
  if (!wired || point.objects.length > 0) return found;
  const doubt = `; but the project links ${point.entry.address} to nothing`;
  return found.map((each) => (each.sure ? { ...each, sure: false, why: each.why + doubt } : each));
}

function byType(point: Point): Standalone[] {
  const { dpt, concepts } = point;
  const ga = point.entry.address;
  if (dpt === null || concepts.has('spare') || point.words.length === 0) return [];
  if (/^1[78](\.|$)/.test(dpt)) return concepts.has('status') ? [] : scenesOf(point);
  // A sensor gets read, and the answer to a read of a command address can act as a command.
  if (/^1(\.|$)/.test(dpt)) {
    if (
      !REPORTED_BITS.has(dpt) &&
      (concepts.has('central') || concepts.has('command') || point.ranges[0]?.concepts.has('auxiliary'))
    )
      return [];
    const named = concepts.has('auxiliary')
      ? concepts.has('alarm')
      : says(point, 'sensor', 'alarm') ||
        (says(point, 'opening') && !says(point, 'cover', 'light', 'lamp', 'socket', 'scene'));
    if (!REPORTED_BITS.has(dpt) && (!named || dpt === '1.003' || onlyGivesOrders(dpt))) return [];
    return [
      {
        kind: 'BinarySensor',
        purpose: purposeOfContact(point),
        sure: true,
        why: REPORTED_BITS.has(dpt) ? `its type, ${dpt}` : 'its name and type',
        // These three say no more than "a bit".
        options: /^1(\.00[12])?$/.test(dpt) ? { ga } : { ga, dpt },
      },
    ];
  }
  const percent = dpt === '5.001' && says(point, 'humidity', 'valve');
  const adjustable =
    says(point, 'setpoint', 'shift', 'command') || (concepts.has('auxiliary') && dpt.startsWith('9'));
  const setting = adjustable && !saysStatus(point) && point.reading?.slot !== 'temperature status';
  if ((!MEASURED.test(dpt) && !percent) || setting || !lookUp(parseInt(dpt, 10))) return [];
  return [
    {
      kind: 'Sensor',
      purpose: purposeOfSensor(point),
      sure: true,
      why: `its type, ${dpt}`,
      options: { ga, dpt },
    },
  ];
}
