import type { BuildingPlan } from '../building';
import type { AddressBook } from '../ets';
import { openProject } from './project';
import { blameSetting } from './settings';

export interface PlanFlags {
  building?: string | undefined;
  project?: string | undefined;
  password?: string | undefined;
  encoding?: string | undefined;
}

/**
 * The plan of `--building`, or else the one that is made of `--project`.
 * Pass `book` if the project is loaded already.
 */
export async function planOf(flags: PlanFlags, book?: AddressBook): Promise<BuildingPlan | undefined> {
  const { building, project, password, encoding } = flags;
  if (building === undefined && project === undefined && !book) return undefined;
  const { planBuilding, readPlan } = await import('../building');
  if (building !== undefined)
    return readPlan(building).catch((error: unknown) => blameSetting('building', error));
  return planBuilding(book ?? (await openProject(project!, password, encoding)));
}
