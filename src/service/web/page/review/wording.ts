import { doubtsIn } from '../../../../building/planner/why.js';
import type { DeviceKind } from '../../../../devices/description.js';
import type { Row } from '../../protocol.js';
import type { ReviewDevice, Wire } from '../../review/protocol.js';
import { clock, inWords, joined, plural, valueOf } from '../format.js';

export const kindOf = (kind: DeviceKind): string =>
  kind === 'BinarySwitch' ? 'switch' : inWords(kind).toLowerCase();

/** As "6 switches". */
export const countOf = (number: number, kind: DeviceKind): string =>
  plural(number, kindOf(kind), kindOf(kind) + (kind === 'BinarySwitch' ? 'es' : 's'));

/** As "Brightness status". */
export const placeOf = ({ option, role }: Omit<Wire, 'address'>): string =>
  inWords(joined([option !== 'ga' && option, role === 'listen' ? 'central address' : role], '_'));

export const wiringOf = ({ wires }: ReviewDevice): string =>
  wires.map((wire) => `${placeOf(wire)} ${wire.address}`).join(', ');

export const doubtOf = ({ why }: ReviewDevice): string =>
  (doubtsIn(why) ?? why) || 'the building file says “sure: false”';

export const lastOf = (row: Row | undefined): string =>
  row ? `${valueOf(row) || row.raw} at ${clock(row.time)} from ${row.source}` : 'nothing seen yet';
