import { Building } from './building';
import { loadBuilding, readPlan } from './load';
import { planBuilding } from './planner';

export type { DeviceKind } from '../devices/description';
export type {
  BuildingDevice,
  BuildingEvents,
  BuildingRoom,
  DeviceClasses,
  DeviceOfKind,
  Placement,
} from './building';
export type { BuildingPlan, BuildingSource, PlannedDevice } from './plan';
export { Building, loadBuilding, planBuilding, readPlan };

export default { Building, loadBuilding, planBuilding, readPlan };
