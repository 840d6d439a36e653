// `knx/src/dptlib`, as a view of our registry.
import * as dptlib from './dptlib-members';

export * from './dptlib-members';
export type { DptBasetype, DptSubtype, ResolvedDpt } from '../dpt';
export default dptlib;

// Callers walk the keys to build menus, and must not meet this one.
Object.defineProperty(exports, 'default', { enumerable: false });
