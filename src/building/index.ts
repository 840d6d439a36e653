import { Building } from './building';
import { loadBuilding, readPlan } from './load';
import { planBuilding } from './planner';
import { TrafficEvidence } from './traffic/evidence';

export type { DeviceKind } from '../devices/description';
export type { Purpose } from '../devices/purpose';
export type {
  BuildingDevice,
  BuildingEvents,
  BuildingRoom,
  DeviceClasses,
  DeviceOfKind,
  Placement,
} from './building';
export type { BuildingPlan, BuildingSource, PlannedDevice } from './plan';
export type { PlanOptions } from './planner';
export { Building, loadBuilding, planBuilding, readPlan, TrafficEvidence };

export default { Building, loadBuilding, planBuilding, readPlan, TrafficEvidence };
