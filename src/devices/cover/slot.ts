import { between, check } from '../../common/options';
import type { Slot } from '../memory';
import type { Part } from '../part';
import { CLOSED, OPEN, type Travel } from './travel';

const checked = (position: unknown): number =>
  check.argument('the position', position, between(OPEN, CLOSED));

/** Where a cover holds its position. `part` is that of the position, or else that which moves it. */
export function positionSlot(part: Part, travel: Travel): Slot {
  return {
    part,
    lasting: !part.autoread,
    mark: () => travel.basis,
    // Without us, nothing stops a drive that runs.
    save: () => travel.target ?? travel.position ?? undefined,
    load: (position) => travel.report(checked(position)),
    encode: checked,
  };
}
