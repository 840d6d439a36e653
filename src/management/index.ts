import { Management } from './management';

export type * from './types';
export type { DeviceWatch } from './watch';
export { Management };

export default { Management };
