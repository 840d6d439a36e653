import type { ControllerMode } from './table';

/** The controller modes of DPT 20.105 by what they do, for apps that know only these few. The plain one comes first. */
export const MODE_GROUPS = {
  off: ['off'],
  auto: ['auto'],
  heat: ['heat', 'morningWarmup', 'emergencyHeat', 'maximumHeat'],
  cool: ['cool', 'precool', 'freeCool', 'emergencyCool'],
  dry: ['dry'],
  fanOnly: ['fanOnly', 'nightPurge'],
} satisfies Record<string, ControllerMode[]>;
