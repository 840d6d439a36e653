import type { Connection } from '../connection';
import { Building } from './building';
import type { BuildingPlan } from './plan';

/** Reads and checks a building file, in YAML or JSON. An error names the file, the line and the cause. */
export async function readPlan(path: string | URL): Promise<BuildingPlan> {
  const { readBuildingFile } = await import('./file/read');
  return (await readBuildingFile(path)).plan;
}

/** Makes the live devices of a building file. */
export async function loadBuilding(path: string | URL, connection: Connection): Promise<Building> {
  const { readBuildingFile } = await import('./file/read');
  const { plan, blame } = await readBuildingFile(path);
  return new Building(plan, connection, blame);
}
