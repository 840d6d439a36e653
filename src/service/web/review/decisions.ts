// Turns a request into edits of the building file.
import { confirm, type Edit, merge, move, rename, setKey, swap } from '../../../building/file/edits';
import type { PlannedDevice } from '../../../building/plan';
import { hasGuardedDoubt } from '../../../building/planner/guarded';
import { orRefusal } from '../../../common/errors';
import { OBJECT, oneOf, rule } from '../../../common/options';
import { plural, show } from '../../../common/text';
import { badRequest } from '../../http/messages';
import { field, textOf, type Fields } from '../endpoint';
import type { Listing } from './listing';

/** One step that can be undone. */
export interface Decision {
  readonly edits: readonly Edit[];
  /** What it did, such as "Confirmed 6 devices". */
  readonly words: string;
}

export const TEXTS = rule<string[]>(
  'a list of texts',
  (value) => Array.isArray(value) && value.every((each) => typeof each === 'string'),
);

/** A request names its devices, or a pattern, whose ids might not fit into it. */
function idsOf(fields: Fields, { devices }: Listing): string[] {
  if (fields.pattern === undefined) return field(fields, 'ids', TEXTS);
  const except = new Set(field({ except: [], ...fields }, 'except', TEXTS));
  const wanted = textOf(fields, 'pattern');
  return devices.flatMap(({ id, pattern }) => (pattern === wanted && !except.has(id) ? id : []));
}

function only(ids: readonly string[]): string {
  if (ids.length > 1) throw badRequest('this is for one device at a time');
  return ids[0]!;
}

/** The edits check their arguments themselves. */
function editOf(ids: readonly string[], key: string, value: unknown): Edit {
  if (key === 'name') return rename(only(ids), value as string);
  if (key === 'room') return move(ids, value as string | null);
  if (key === 'purpose') return setKey(ids, key, value);
  if (key === 'hidden' || key === 'favourite') return setKey(ids, key, value === false ? null : value);
  throw badRequest(`there is no value ${show(key)}`);
}

export function decisionOf(fields: Fields, listing: Listing): Decision {
  const action = field(fields, 'action', oneOf('confirm', 'swap', 'merge', 'set'));
  const ids = idsOf(fields, listing);
  if (ids.length === 0) throw badRequest('no device is chosen');
  const nameOf = (id: string): string => `“${listing.find(id).device.name}”`;
  const whom = ids.length === 1 ? nameOf(ids[0]!) : plural(ids.length, 'device');
  switch (action) {
    case 'confirm':
      return { edits: [confirm(ids)], words: `Confirmed ${whom}` };
    case 'swap': {
      // A sure device would send its next command to an address that nobody has tried.
      const sure = listing.devices.find((device) => device.sure && ids.includes(device.id));
      if (sure) throw badRequest(`${show(sure.name)} is sure; only a doubtful device is swapped`);
      const option = textOf({ option: 'ga', ...fields }, 'option');
      return { edits: [swap(ids, option)], words: `Swapped command and status of ${whom}` };
    }
    case 'merge': {
      const [id, other] = [only(ids), textOf(fields, 'other')];
      const edits = [merge(id, other, { as: fields.as as string })];
      // A merge writes a new `why`, and the old one may be all that guards the device.
      const warning = [id, other].map((each) => listing.find(each).planned.why).find(hasGuardedDoubt);
      if (warning) edits.push(setKey(id, 'why', warning));
      return { edits, words: `Merged ${nameOf(other)} into ${whom}` };
    }
    case 'set': {
      const values = field(fields, 'values', OBJECT);
      const verb = values.hidden === true ? 'Hid' : 'Changed';
      const edits = Object.entries(values).map(([key, value]) => editOf(ids, key, value));
      return { edits, words: `${verb} ${whom}` };
    }
  }
}

/** The options of a device in which `swap` finds something to swap. */
export function swapsOf(device: PlannedDevice): string[] {
  return [...new Set(['ga', ...Object.keys(device.options)])].filter(
    (option) => !orRefusal(() => swap(device.id, option)(new Map([[device.id, { ...device }]]))),
  );
}
