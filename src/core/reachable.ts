import type { Port } from './port';

/** Whether telegrams can reach the bus, as far as anybody can say. */
export const reachesBus = (port: Port): boolean => port.linkState === 'up' && port.busConnected !== false;
