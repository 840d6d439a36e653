import { resolveDpt } from './registry';
import type { DatapointType } from './types';

type Id = string | number | null | undefined;

/** Types by their ids. A main type stands for all its subtypes. */
const STEPS = ['1.007', '3', '250', '252', '253', '254'];
/** Reset, acknowledge and trigger. */
const TRIGGERS = ['1.015', '1.016', '1.017'];

// DPT 18 can say "learn", which stores whatever the state is by then. A second "down" or scene call changes nothing.
const ACTS_AGAIN = new Set([...STEPS, ...TRIGGERS, '18']);
const EVENTS = new Set([...ACTS_AGAIN, '1.008', '1.022', '17']);
// Start and stop is an order, but what was started stays so.
const ORDERS = new Set([...EVENTS, '1.010']);

/** The type of an id, or nothing where a project has no type or one that is not known here. */
export function knownType(id: Id): DatapointType | undefined {
  try {
    return id ? resolveDpt(id) : undefined;
  } catch {
    return undefined;
  }
}

function isAmong(types: ReadonlySet<string>, id: Id): boolean {
  const type = knownType(id);
  return type !== undefined && (types.has(type.id) || types.has(`${type.main}`));
}

/** A telegram of this type acts twice if it arrives twice, so one that may have arrived is not sent again. */
export const actsAgain = (id: Id): boolean => isAmong(ACTS_AGAIN, id);

/** A value of this type only says "now", so one button will do for it. */
export const isTrigger = (id: Id): boolean => TRIGGERS.includes(knownType(id)?.id ?? '');

/** A value of this type is something that happens, like a step or a scene call, and no state. */
export const isEvent = (id: Id): boolean => isAmong(EVENTS, id);

/** An address of this type is not read: an actuator may take the answer for an order, and move a blind. */
export const onlyGivesOrders = (id: Id): boolean => isAmong(ORDERS, id);
