// `import` of knxwire/smartbus. It goes through the CommonJS entry, so that both give the very same class.
import './entry.cjs';

export type * from './index.js';
export { Bus, Bus as default, simulate, SmartBusError } from './index.js';
