import type { Port } from '../../core/port';

/** Whether telegrams can reach the bus, as far as anybody can say. The metrics use it without a building. */
export const reachesBus = (port: Port): boolean => port.linkState === 'up' && port.busConnected !== false;
