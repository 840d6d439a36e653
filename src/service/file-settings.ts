// The settings of knxwire.yaml that name the project and the building, as an address book and a plan.
import type { BuildingSource } from '../building';
import { rejectAt } from '../common/options';
import type { AddressBook } from '../ets';

/** What the building is made of. */
export interface FileSettings {
  /** An ETS project or export, or an address book that is loaded already. */
  readonly project?: string | AddressBook | undefined;
  /** That of the project. */
  readonly password?: string | undefined;
  /** The code page of an export, if it is not detected. */
  readonly encoding?: string | undefined;
  /** A building file, or a plan. By default the devices are planned from the project. */
  readonly building?: string | BuildingSource | undefined;
}

/** The address book of the project, if there is one. */
export async function bookOf(settings: FileSettings): Promise<AddressBook | undefined> {
  const { project, password, encoding } = settings;
  if (typeof project !== 'string') return project;
  const { loadAddressBook } = await import('../ets');
  return loadAddressBook(project, { password, encoding }).catch(rejectAt('project'));
}

/** The plan of the building file, or else the one that is made of the address book. */
export async function planOf(
  { building }: FileSettings,
  book: AddressBook | undefined,
): Promise<BuildingSource | undefined> {
  if (typeof building === 'string')
    return (await import('../building/load')).readPlan(building).catch(rejectAt('building'));
  return building ?? (book && (await import('../building/planner')).planBuilding(book));
}
