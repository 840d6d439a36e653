import { controls } from './controls';
import { enumerations } from './enumerations';
import { lighting } from './lighting';
import { numbers } from './numbers';
import { quantities } from './quantities';
import { records } from './records';
import { statuses } from './statuses';
import { textsAndTimes } from './texts-and-times';

export type BuiltIn = typeof controls &
  typeof enumerations &
  typeof lighting &
  typeof numbers &
  typeof quantities &
  typeof records &
  typeof statuses &
  typeof textsAndTimes;

export const catalog: BuiltIn = {
  ...controls,
  ...enumerations,
  ...lighting,
  ...numbers,
  ...quantities,
  ...records,
  ...statuses,
  ...textsAndTimes,
};
