// `import` of knxwire/smartbus. It goes through the CommonJS entry, so that both give the very same class.
export { default } from './entry.cjs';

export type * from './index.js';
export { Bus, simulate, SmartBusError } from './index.js';
