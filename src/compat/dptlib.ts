// `knx/src/dptlib`, as a view of our registry.
import * as members from './dptlib-members';

export * from './dptlib-members';
export type { DptBasetype, DptSubtype, ResolvedDpt } from '../dpt';

// Callers walk the keys to build menus, so DPT2 must come before DPT10. A module's own keys are in alphabetical order.
const { resolve, populateAPDU, fromBuffer, ...types } = members;
const inOrder = Object.entries(types).sort(([a], [b]) => Number(a.slice(3)) - Number(b.slice(3)));
const dptlib = { resolve, populateAPDU, fromBuffer, ...Object.fromEntries(inOrder) } as typeof members;

export { fromBuffer, populateAPDU, resolve };
export default dptlib;
