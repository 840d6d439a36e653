// `knx/src/dptlib`, as a view of our registry.
import * as members from './dptlib-members';
import { fromBuffer, populateAPDU, resolve } from './dptlib-members';

export * from './dptlib-members';
export type { DptBasetype, DptSubtype, ResolvedDpt } from '../dpt';

// Callers walk the keys to build menus, so DPT2 must come before DPT10. A module's own keys are in alphabetical order.
const types = Object.entries(members)
  .filter(([key]) => key.startsWith('DPT'))
  .sort(([a], [b]) => Number(a.slice(3)) - Number(b.slice(3)));
const dptlib = { resolve, populateAPDU, fromBuffer, ...Object.fromEntries(types) } as typeof members;

export { fromBuffer, populateAPDU, resolve };
export default dptlib;
