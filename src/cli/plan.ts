import type { BuildingPlan, TrafficEvidence } from '../building';
import { plural } from '../common/text';
import type { AddressBook } from '../ets';
import { openProject } from './project';
import { say } from './say';
import { blameSetting } from './settings';

export interface PlanFlags {
  building?: string | undefined;
  project?: string | undefined;
  password?: string | undefined;
  encoding?: string | undefined;
}

async function readTraffic(path: string, book: AddressBook): Promise<TrafficEvidence> {
  const { TrafficEvidence } = await import('../building');
  const recording = (await import('../recording')).readRecording(path === '-' ? process.stdin : path);
  const traffic = new TrafficEvidence();
  for await (const message of recording) traffic.add(message);
  if (recording.skipped > 0)
    say(`knxwire: warning: ${plural(recording.skipped, 'row')} of ${path} could not be read`);
  const known = traffic.addresses.filter((address) => book.get(address)).length;
  say(
    `${path} has ${plural(traffic.telegrams, 'value')}, for ${known} of ${plural(book.addresses.length, 'address', 'addresses')}`,
  );
  if (known < traffic.addresses.length / 2)
    say('knxwire: warning: most of its addresses are not in the ETS file; is it of another building?');
  return traffic;
}

/**
 * The plan of `--building`, or else the one that is made of `--project`.
 * Pass `book` if the project is loaded already, and `recording` to plan by its traffic too.
 */
export async function planOf(
  flags: PlanFlags,
  book?: AddressBook,
  recording?: string,
): Promise<BuildingPlan | undefined> {
  const { building, project, password, encoding } = flags;
  if (building === undefined && project === undefined && !book) return undefined;
  const { planBuilding, readPlan } = await import('../building');
  if (building !== undefined)
    return readPlan(building).catch((error: unknown) => blameSetting('building', error));
  const addressBook = book ?? (await openProject(project!, password, encoding));
  return planBuilding(addressBook, {
    traffic: recording === undefined ? undefined : await readTraffic(recording, addressBook),
  });
}
